"""What a host shows of a card: /dev, sysfs and udev. The ways in take from it what they can."""
