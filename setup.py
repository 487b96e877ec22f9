"""What pyproject.toml cannot say: devices/ ships as a package inside v4l2emu."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages("sdk"), *find_packages("emulator"), "v4l2emu.devices"],
    package_dir={
        "v4l2kit": "sdk/v4l2kit",
        "v4l2emu": "emulator/v4l2emu",
        "v4l2emu.devices": "devices",
    },
)
