//! The interpreter's lock, for the threads that Flotilla starts.

#![expect(unsafe_code, reason = "PyO3 has no safe way to keep a thread's state")]

use pyo3::{Python, ffi};

/// Runs `call` under the lock.
pub(crate) fn attach<T>(call: impl FnOnce(Python<'_>) -> T) -> T {
    thread_local! {
        static STATE: Option<ThreadState> = ThreadState::keep();
    }
    STATE.try_with(|_| ()).ok();
    Python::attach(call)
}

/// Python would otherwise make and destroy a foreign thread's state at every call. That costs more
/// than the call does, and loses a part's thread-local settings.
struct ThreadState(ffi::PyGILState_STATE, *mut ffi::PyThreadState);

impl ThreadState {
    /// `None` on a thread of Python's own.
    fn keep() -> Option<Self> {
        // SAFETY: only a running interpreter calls this library. The thread has no state, so it
        // does not hold the lock, and it has let go of it again by the end.
        unsafe {
            let is_foreign = ffi::PyGILState_GetThisThreadState().is_null();
            is_foreign.then(|| Self(ffi::PyGILState_Ensure(), ffi::PyEval_SaveThread()))
        }
    }
}

impl Drop for ThreadState {
    fn drop(&mut self) {
        // SAFETY: this undoes `keep` on the same thread, while the interpreter still runs.
        unsafe {
            if ffi::Py_IsInitialized() != 0 {
                ffi::PyEval_RestoreThread(self.1);
                ffi::PyGILState_Release(self.0);
            }
        }
    }
}
