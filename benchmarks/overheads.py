"""What a call, a start, the shim and the filter cost."""

import contextlib
import os
import subprocess
import sys

from harness import HERE, SCRATCH, V4L2EMU, client, output, ratio, running, seconds, side_by_side

CALLS = 10_000
ECHO = """
import sys, trio
async def echo(stream):
    async for data in stream:
        await stream.send_all(data)
async def main():
    listener = trio.socket.socket(trio.socket.AF_UNIX)
    await listener.bind(sys.argv[1])
    listener.listen()
    print(flush=True)
    await trio.serve_listeners(echo, [trio.SocketListener(listener)])
trio.run(main)
"""
TIMED = """
import subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start)
"""
# The same loop for each library. It prints its own processor time for one call and one frame.
SDK_LOOP = """
import sys, time
def each(count, step):
    step()
    start = time.process_time()
    for _ in range(count):
        step()
    return (time.process_time() - start) / count * 1e6
if sys.argv[1] == "v4l2kit":
    import v4l2kit
    with v4l2kit.open("/dev/video0") as card:
        call = each(3000, lambda: card.get_parm().frame_rate)
        with card.capture(buffers=4) as frames:
            print(call, each(1000, lambda: next(frames).data[0]))
else:
    from linuxpy.video.device import BufferType, Device, VideoCapture
    with Device.from_id(0) as card:
        call = each(3000, lambda: card.get_fps(BufferType.VIDEO_CAPTURE))
        with VideoCapture(card, size=4) as capture:
            frames = iter(capture)
            print(call, each(1000, lambda: next(frames).data[0]))
"""


@contextlib.contextmanager
def _started(*command):
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            yield
        finally:
            process.terminate()


def calls():
    def trip(mode, path, **options):
        return lambda: float(output(client(), mode, path, CALLS, **options))

    mount, socket = SCRATCH / "cards", SCRATCH / "echo"
    with (
        _started(sys.executable, "-c", ECHO, socket),
        _started(*V4L2EMU, "serve", "--mount", mount, "hdmi-capture"),
        running("hdmi-capture") as server,
    ):
        ways = {"under `run`": (trip("parm", "/dev/video0", env=server.environment), 2.5)}
        if os.path.ismount(mount):
            ways["on a FUSE node"] = trip("parm", mount / "video0"), 3
        echo, *times = side_by_side(7, trip("echo", socket), *(way for way, _ in ways.values()))
    for (where, (_, most)), time in zip(ways.items(), times, strict=True):
        yield ratio(f"One G_PARM from C {where}", time, echo, "µs", "a trio echo", most)


def start():
    ours, floor = side_by_side(
        15,
        lambda: seconds(*V4L2EMU, "run", "hdmi-capture", "--", "true") * 1000,
        lambda: seconds(sys.executable, "-c", "import trio, construct") * 1000,
    )
    yield ratio("`run hdmi-capture -- true`", ours, floor, "ms", "importing trio and construct", 3)


def sdk():
    with running("--unpaced", "hdmi-capture") as server:

        def cost(library, column):
            line = sys.executable, "-c", SDK_LOOP, library
            return lambda: float(output(*line, env=server.environment).split()[column])

        for column, what in enumerate(("a G_PARM", "a 1080p frame")):
            ours, theirs = side_by_side(5, cost("v4l2kit", column), cost("linuxpy", column))
            yield ratio(f"The SDK's processor time for {what}", ours, theirs, "µs", "linuxpy", 1)


def shim():
    sources = sorted((HERE.parent / "emulator/v4l2emu/serve/preload/shim").glob("*[!h]"))
    jobs = {
        "`find /usr -ls`": ["sh", "-c", "find /usr -ls > /dev/null"],
        "Building the shim": ["cc", "-O2", "-shared", "-fPIC", "-o", SCRATCH / "built", *sources],
    }
    with running("hdmi-capture") as server:
        for what, job in jobs.items():
            under, plain = side_by_side(
                5,
                lambda job=job: seconds(*job, env=server.environment),
                lambda job=job: seconds(*job),
            )
            yield ratio(f"{what} under the shim", under, plain, "s", "without", 1.1)


def syscalls():
    def under(way, *command):
        line = *V4L2EMU, "run", "--intercept", way, "hdmi-capture", "--", *command
        return lambda: float(output(*line))

    jobs = {
        "One G_PARM from C": ([client(), "parm", "/dev/video0", CALLS], "µs", 1.5),
        "`find /usr -ls`": ([sys.executable, "-c", TIMED, "find", "/usr", "-ls"], "s", 20),
    }
    for what, (job, unit, most) in jobs.items():
        ours, preload = side_by_side(5, under("syscalls", *job), under("preload", *job))
        yield ratio(f"{what} with `--intercept syscalls`", ours, preload, unit, "preload", most)
