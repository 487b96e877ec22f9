"""Programs and servers that are killed, stopped or starved."""

import os
import resource
import signal
import stat
import time

from support.running import emulator, eventually, python_line, run, status

STREAMS = "a_mapping_shows_the_frames"


def descriptors(running):
    return len(os.listdir(f"/proc/{running.process.pid}/fd"))


def test_a_thousand_killed_clients_leak_nothing_and_the_next_one_streams(client):
    with emulator("hdmi-capture", options=["--unpaced"]) as card:
        card.run(["cat", "/sys/class/video4linux/video0/name"])
        card.run([client, "open_gives_the_lowest_number_and_the_shim_takes_no_low_one"])
        idle = descriptors(card)
        card.run([client, "killer", 50])
        eventually(lambda: descriptors(card) <= idle)
        kilobytes = int(status(card.process.pid, "VmRSS"))
        card.run([client, "killer", 1000], timeout=100)
        eventually(lambda: descriptors(card) <= idle)
        # One buffer is 4 MB, so this allows the allocator some slack and no leak of frames.
        assert int(status(card.process.pid, "VmRSS")) < kilobytes + 20_000


def test_a_client_killed_while_it_waits_gives_up_the_queue(card, client):
    with card.start([client, "waiter"]) as waiter:
        assert waiter.stdout.readline() == "waiting\n"
        assert "busy" in card.run([client, STREAMS], check=False).stderr
    card.run([client, STREAMS])


def test_closed_epoll_sets_do_not_pile_up_in_the_server(card, client):
    before = descriptors(card)
    with card.start([client, "closer_of_epoll_sets"]) as closer:
        assert closer.stdout.readline() == "closed\n"
        assert descriptors(card) < before + 10


def test_a_client_stopped_in_the_middle_of_a_frame_holds_up_no_other(client):
    with (
        emulator(["hdmi-capture"] * 2, options=["--unpaced"]) as cards,
        cards.start([client, "reader", "/dev/video1"]) as reader,
    ):
        assert reader.stdout.readline() == "reading\n"
        for _ in range(5):
            reader.send_signal(signal.SIGSTOP)
            cards.run([client, STREAMS], timeout=20)
            reader.send_signal(signal.SIGCONT)
            time.sleep(0.02)
        assert reader.poll() is None


def test_a_killed_server_gives_enodev_to_every_waiting_and_later_call(sanitized):
    client, environment = sanitized
    with emulator("hdmi-capture") as card, card.start([client, "orphan"], env=environment) as left:
        assert left.stdout.readline() == "waiting\n"
        card.process.kill()
        assert left.wait(20) == 0
    # The next run clears away what the killed one could not.
    run("hdmi-capture", ["true"])
    assert not os.path.exists(card.environment["V4L2EMU_RUNTIME"])


def test_a_program_that_outlives_the_command_gets_enodev(client):
    with emulator("hdmi-capture") as card, card.start([client, "waiter"]) as waiter:
        assert waiter.stdout.readline() == "waiting\n"
        card.process.stdin.close()
        assert waiter.wait(20) == 0


def test_a_server_out_of_descriptors_refuses_and_recovers(client):
    hoard = """
        import os
        try:
            for _ in range(200):
                os.open("/dev/video0", os.O_RDWR)
        except OSError as error:
            print(error.strerror)
    """
    with emulator("hdmi-capture") as card:
        card.run([client, STREAMS])
        resource.prlimit(card.process.pid, resource.RLIMIT_NOFILE, (64, 64))
        assert card.run(python_line(hoard)).stdout == "Too many open files in system\n"
        card.run([client, STREAMS])


def test_the_socket_is_private_to_its_user(card):
    directory = os.stat(card.environment["V4L2EMU_RUNTIME"])
    assert (stat.S_IMODE(directory.st_mode), directory.st_uid) == (0o700, os.geteuid())


def test_an_idle_card_never_wakes_the_server(card):
    waits = """
        import mmap, os, select
        fd = os.open("/dev/video0", os.O_RDWR)
        epoll = select.epoll()
        epoll.register(fd, select.EPOLLPRI)
        print("waiting", flush=True)
        select.select([epoll], [], [fd])
    """

    def sleeps_on():
        before = status(card.process.pid, "voluntary_ctxt_switches")
        time.sleep(1)
        after = status(card.process.pid, "voluntary_ctxt_switches")
        return before == after and status(card.process.pid, "State") == "S"

    with card.start(python_line(waits)) as idler:
        assert idler.stdout.readline() == "waiting\n"
        eventually(sleeps_on)
