"""Package metadata. It is here, not in pyproject.toml, because colcon reads it from here."""

from glob import glob

from setuptools import find_packages, setup

NAME = "rmpc_au_cacc"

setup(
    name=NAME,
    version="0.1.0",
    description="Cooperative adaptive cruise control by robust MPC with adjustable uncertainty sets",
    license="Apache-2.0",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "analysis/*.html"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/config/scenarios", glob("config/scenarios/*.yaml")),
    ],
    install_requires=[
        "cvxpy>=1.6",
        "highspy>=1.10",
        "jinja2>=3",
        "lz4>=4",
        "matplotlib>=3.6",
        "mcap>=1.2",
        "numpy>=1.24",
        "plotly>=5.18",
        "pydantic>=2.7",
        "python-dateutil>=2.8",
        "pyyaml>=6",
        "rich>=13",
        "rosbags>=0.11",
        "scipy>=1.11",
        "zstandard>=0.22",
    ],
    extras_require={
        "ros-wheels": [
            "ros-jazzy-rclpy==7.1.6",
            "ros-jazzy-rmw-fastrtps-cpp==8.4.3",
            "ros-jazzy-rosgraph-msgs==2.0.3",
            "ros-jazzy-diagnostic-msgs==5.3.6",
            "ros-jazzy-geometry-msgs==5.3.6",
            "ros-jazzy-nav-msgs==5.3.6",
            "ros-jazzy-sensor-msgs==5.3.6",
            "ros-jazzy-std-msgs==5.3.6",
            "ros-jazzy-std-srvs==5.3.6",
        ],
        "cdd": ["pycddlib>=3"],
        "cdd-standalone": ["pycddlib-standalone>=3"],
        "sumo": ["libsumo>=1.20"],
        "test": ["pytest>=8"],
        "dev": [
            "colcon-core",
            "colcon-ros",
            "import-linter>=2",
            "mypy>=2.5,<2.6",
            "psutil",
            "pytest>=8",
            "ruff>=0.17,<0.18",
            "types-python-dateutil",
            "types-pyyaml",
        ],
    },
    entry_points={
        "console_scripts": [
            f"rmpc-cacc = {NAME}.cli.main:main",
            f"ego_vehicle = {NAME}.ros.ego_vehicle:main",
            f"front_vehicle = {NAME}.ros.front_vehicle:main",
            f"bound_limiter = {NAME}.ros.bound_limiter:main",
            f"bag_player = {NAME}.ros.bag_player:main",
            f"world = {NAME}.ros.world:main",
        ]
    },
)
