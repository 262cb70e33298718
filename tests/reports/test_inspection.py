from har_al import inspect


def test_a_plot_may_go_to_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.csv").write_text("time,x,y,z\n" + "".join(f"{row / 50},0,0,1\n" for row in range(50)))
    inspect("r.csv", plot="~/signals.png")
    assert (tmp_path / "home/signals.png").is_file()
