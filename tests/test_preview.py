from custom_components.lansen.discovery.preview import Preview


def test_with_nothing_to_show_the_dialog_has_a_dash_and_the_card_has_not():
    preview = Preview("00010067", "O-P", (), needs_key=True)
    assert (preview.values, preview.headline) == ("\N{EN DASH}", "O-P 00010067")
