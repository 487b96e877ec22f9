from v4l2emu.serve.card_time import CardTime

MS = 1_000_000


def test_a_punctual_server_gives_the_cards_the_real_time():
    time = CardTime(0)
    for now in range(10 * MS, 100 * MS, 10 * MS):
        assert time.real_time_of(now) == time.enter(now, now) == now
        time.leave(now + MS)


def test_a_late_server_loses_no_frame_and_catches_up():
    time, deadline, late = CardTime(0), 10 * MS, 95 * MS
    for _ in range(30):
        now = time.real_time_of(deadline) + late
        card = time.enter(now, deadline)
        assert deadline <= card < deadline + 10 * MS and card <= now
        time.leave(now)
        deadline, late = deadline + 10 * MS, 0
    assert card == now == 300 * MS


def test_the_time_never_goes_back_and_is_at_most_a_second_behind():
    time = CardTime(50 * MS)
    assert time.enter(60 * MS, 0) == 50 * MS
    time.leave(60 * MS)
    assert time.enter(5000 * MS, 70 * MS) == 4000 * MS
