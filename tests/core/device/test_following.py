"""A metadata node that describes the frames of a camera."""

import struct

from support.bench import Bench, model, refused


def test_metadata_comes_with_each_frame_and_only_then():
    bench = Bench("uvc-webcam")
    meta = bench.open("video1").start()
    bench.wait(1)
    meta.blocking = False
    with refused("EAGAIN", "only with the frames of video0"):
        meta.buffer("DQBUF")
    camera = bench.open().start()
    for _ in range(3):
        frame, about = camera.take(), meta.buffer("DQBUF")
        assert (about.sequence, about.timestamp) == (frame.sequence, frame.timestamp)
        time, _, length, flags = struct.unpack_from("<QHBB", block := meta.content(about)[0])
        assert divmod(time // 1000, 10**6) == (frame.timestamp.tv_sec, frame.timestamp.tv_usec)
        assert (len(block), length, flags) == (10 + length, 12, 0x8C | frame.sequence % 2)
        meta.buffer("QBUF", about.index)


def test_metadata_of_any_format_can_follow_and_never_holds_the_camera_up():
    follower = {
        "type": "meta-capture",
        "follows": 0,
        "formats": [{"fourcc": "ABCD", "sizeimage": 8}],
    }
    bench = Bench(model(other_nodes=[follower]))
    meta, camera = bench.open("video1").start(), bench.open().start()
    assert [camera.take().sequence for _ in range(4)] == [0, 1, 2, 3]
    meta.buffer("DQBUF")
    assert meta.content(meta.buffer("DQBUF")) == [bytes([1, 0, 0, 0, 4, 5, 6, 7])]
    meta.stop()
    assert camera.take().sequence == 4
