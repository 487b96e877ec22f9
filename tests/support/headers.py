"""Ask the C compiler what the kernel's headers say."""

import re
import subprocess
from pathlib import Path

from .tools import missing, need

_PRELUDE = """
#include <fcntl.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <linux/videodev2.h>
#include <linux/media.h>
#include <linux/usb/video.h>
#include <linux/uvcvideo.h>
#include <linux/v4l2-subdev.h>
#include <linux/v4l2-dv-timings.h>
"""
_NEEDED = ["videodev2.h", "v4l2-*.h", "media-bus-format.h", "const.h", "media.h", "uvcvideo.h"]


class Headers:
    """The system's headers, or those of Linux 6.12. `folder` takes the compiler's files."""

    def __init__(self, folder, *, linux_6_12=False):
        self.folder = folder
        self.compiler = [need("cc"), "-w", f"-I{folder}"]
        if not linux_6_12:
            return
        trees = sorted(Path("/usr/src").glob("linux-headers-6.12*-common/include/uapi/linux"))
        if not trees:
            missing("the package linux-headers-6.12-amd64")
        (folder / "linux").mkdir()
        (folder / "linux/compiler.h").write_text("#define __user\n")
        for pattern in _NEEDED:
            for header in trees[-1].glob(pattern):
                (folder / "linux" / header.name).symlink_to(header)

    def _compile(self, source, *options):
        command = [*self.compiler, *options, "-xc", "-"]
        return subprocess.run(command, input=_PRELUDE + source, capture_output=True, text=True)

    def macros(self):
        return set(re.findall(r"^#define (\w+) ", self._compile("", "-E", "-dM").stdout, re.M))

    def identifiers(self):
        """The macros, and every word in a declaration: enumerators too."""
        return self.macros() | set(re.findall(r"\w+", self._compile("", "-E", "-P").stdout))

    def build(self, statements):
        """The path of a program that consists of these statements."""
        program = self.folder / "program"
        built = self._compile(f"int main(void) {{\n{statements}\nreturn 0; }}", "-o", program)
        assert built.returncode == 0, built.stderr
        return program

    def run(self, statements):
        """What such a program writes."""
        return subprocess.run([self.build(statements)], capture_output=True, check=True).stdout

    def evaluate(self, expressions):
        """The value of each C expression, by expression."""
        lines = [f'printf("%llu\\n", (unsigned long long)({each}));' for each in expressions]
        return dict(zip(expressions, map(int, self.run("\n".join(lines)).split()), strict=True))

    def understood(self, expressions):
        """Those of the expressions that compile."""
        expressions = list(expressions)
        lines = [f"void f{n}(void) {{ (void)({each}); }}" for n, each in enumerate(expressions)]
        errors = self._compile("\n".join(['#line 1 "probe"', *lines]), "-fsyntax-only").stderr
        bad = {int(line) for line in re.findall(r"^probe:(\d+):", errors, re.M)}
        return [each for line, each in enumerate(expressions, start=1) if line not in bad]
