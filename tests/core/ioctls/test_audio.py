from support.bench import model, opened, refused


def test_an_audio_input_must_go_with_the_video_input():
    card = opened("analog-grabber")
    assert [each.name for each in card.listed("ENUMAUDIO")] == ["Line in", "Tuner"]
    assert [each.audioset for each in card.listed("ENUMINPUT")] == [1, 1, 3]
    with refused("EINVAL"):
        card.S_AUDIO(1)
    card.S_INPUT(2)
    card.S_AUDIO(1)
    assert card.G_AUDIO().name == "Tuner"
    card.S_INPUT(0)
    assert card.G_AUDIO().name == "Line in"


def test_an_output_has_audio_outputs():
    outputs = [{"name": "SCART", "audio": [0, 1]}]
    card = opened(model(type="output", outputs=outputs, audio=["Left", "Right"]))
    card.S_AUDOUT(1)
    assert card.G_AUDOUT() == card.listed("ENUMAUDOUT")[1]
    with refused("ENOTTY"):
        card.G_AUDIO()
