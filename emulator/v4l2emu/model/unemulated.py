"""The ioctls that Linux 6.12 has for media devices, and the emulator does not."""

UNEMULATED: dict[str, int] = {
    "G_JPEGCOMP": 0x808C563D,
    "S_JPEGCOMP": 0x408C563E,
    "G_SLICED_VBI_CAP": 0xC0745645,
    "G_ENC_INDEX": 0x8818564C,
    "DBG_S_REGISTER": 0x4038564F,
    "DBG_G_REGISTER": 0xC0385650,
    "S_HW_FREQ_SEEK": 0x40305652,
    "DBG_G_CHIP_INFO": 0xC0C85666,
    "MEDIA_IOC_REQUEST_ALLOC": 0x80047C05,
    "MEDIA_REQUEST_IOC_QUEUE": 0x00007C80,
    "MEDIA_REQUEST_IOC_REINIT": 0x00007C81,
    "UVCIOC_CTRL_MAP": 0xC0607520,
}
"""Their numbers on a 64-bit machine, by name without VIDIOC_."""

UNEMULATED_NAMES = {number: name for name, number in UNEMULATED.items()}
