"""Two boats as a real ROS 2 node, with physics of their own, for as long as a command runs.

Usage: ros_boats.py QUIRKS COMMAND... It writes what the boats did to boats.json.
"""

import cmath
import json
import math
import random
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import rclpy
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data as BEST_EFFORT
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Float64

QUIRKS = sys.argv[1].split(",")
ORIGIN = 60.0, 10.0
METRES_A_DEGREE = 111_412.3, 55_800.0
"""Of latitude and of longitude at 60° N, as geodetic tables give them for WGS 84."""
STEP = 0.01
PACE = 0.5 if "clock" in QUIRKS else 1.0
noise = random.Random(1)


class Boat:
    def __init__(self, node, name, place, heading):
        self.place, self.heading, self.velocity, self.rate = place, heading, 0j, 0.0
        self.thrusts, self.heard, self.track = [0.0, 0.0], [], []
        for side, word in enumerate(["left", "right"]):
            topic = f"/{name}/thrusters/{word}/thrust"
            node.create_subscription(Float64, topic, partial(self.hear, side), 10)
        self.fixes = node.create_publisher(NavSatFix, f"/{name}/sensors/gps/gps/fix", BEST_EFFORT)
        self.imu = node.create_publisher(Imu, f"/{name}/sensors/imu/imu/data", BEST_EFFORT)
        self.odometry = node.create_publisher(Odometry, f"/{name}/odom", BEST_EFFORT)

    def hear(self, side, message):
        self.thrusts[side] = message.data
        self.heard.append([seconds, *self.thrusts])

    def move(self):
        (left, right), u, v = self.thrusts, self.velocity.real, self.velocity.imag
        surge = (left + right - 80 * u + 150 * v * self.rate) / 85
        sway = (-160 * v - 200 * v * abs(v) - 85 * u * self.rate) / 150
        self.rate += STEP * (0.4 * (right - left) - (45 + 450 * abs(self.rate)) * self.rate) / 42
        self.velocity += STEP * complex(surge, sway)
        self.heading += STEP * self.rate
        self.place += STEP * self.velocity * cmath.rect(1, self.heading)
        self.track.append([seconds, self.place.real, self.place.imag])

    def publish(self, step, stamp, has_fix):
        error = complex(noise.gauss(0, 0.02), noise.gauss(0, 0.02))
        half = (self.heading + noise.gauss(0, 0.01)) / 2
        if "odometry" in QUIRKS and step % 6 == 0:
            message = Odometry()
            pose, twist = message.pose.pose, message.twist.twist
            pose.position.x, pose.position.y = (self.place + error).real, (self.place + error).imag
            pose.orientation.w, pose.orientation.z = math.cos(half), math.sin(half)
            twist.linear.x, twist.linear.y = self.velocity.real, self.velocity.imag
            twist.angular.z, message.header.stamp = self.rate, stamp
            self.odometry.publish(message)
        if "odometry" not in QUIRKS and step % 7 == 0:
            fix, antenna = NavSatFix(), self.place + error - cmath.rect(0.85, self.heading)
            fix.header.stamp, fix.status.status = stamp, 0 if has_fix else -1
            fix.latitude = ORIGIN[0] + antenna.imag / METRES_A_DEGREE[0] if has_fix else 0.0
            fix.longitude = ORIGIN[1] + antenna.real / METRES_A_DEGREE[1] if has_fix else 0.0
            self.fixes.publish(fix)
        if "odometry" not in QUIRKS and step % 4 == 0:
            imu = Imu()
            imu.orientation.w, imu.orientation.z = math.cos(half), math.sin(half)
            imu.angular_velocity.z, imu.header.stamp = self.rate, stamp
            self.imu.publish(imu)


rclpy.init()
node = rclpy.create_node("boats")
clock = node.create_publisher(Clock, "/clock", BEST_EFFORT)
seconds, step, ended_at, signalled = 0.0, 0, math.inf, False
boats = {"a": Boat(node, "a", 300 + 201j, 0.3), "b": Boat(node, "b", 291 + 199j, -0.2)}
command, began, epoch = subprocess.Popen(sys.argv[2:]), time.monotonic(), time.time()
while seconds < min(ended_at + 0.3, 120):
    rclpy.spin_once(node, timeout_sec=max(began + (seconds + STEP) / PACE - time.monotonic(), 0))
    while (time.monotonic() - began) * PACE > seconds + STEP:
        step += 1
        seconds = step * STEP
        stamp = Time(seconds=seconds + (100 if "clock" in QUIRKS else epoch)).to_msg()
        if "clock" in QUIRKS:
            clock.publish(Clock(clock=stamp))
        under_way = seconds - boats["a"].heard[0][0] if boats["a"].heard else 0
        for boat in boats.values():
            boat.move()
            boat.publish(step, stamp, has_fix=not ("outage" in QUIRKS and 9 < under_way < 11))
        if "terminate" in QUIRKS and under_way > 3 and not signalled:
            signalled = True
            command.send_signal(signal.SIGTERM)
    if command.poll() is not None:
        ended_at = min(ended_at, seconds)
command.kill()
Path("boats.json").write_text(
    json.dumps({name: {"heard": boat.heard, "track": boat.track} for name, boat in boats.items()})
)
sys.exit(command.wait())
