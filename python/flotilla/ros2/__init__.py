"""The plant `ros2`: boats, or a simulator, behind ROS 2 topics. Nothing here is to be imported."""
