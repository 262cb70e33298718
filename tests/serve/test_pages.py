import re
import time

from phone_messages import message
from playwright.sync_api import expect
from web_fixtures import check_access

AWKWARD = "<b>walk</b> & 'talk'"


def test_a_wearer_sets_up_answers_and_downloads_on_a_phone(start, new_page, bout):
    began = time.time() // 10 * 10 - 60
    zone = "UTC" if 3600 < began % 86_400 < 80_000 else "Asia/Tokyo"  # Away from midnight.
    server = start(classes=("sitting", AWKWARD), weak_labeller=None)
    server.http.post(f"{server.addresses['ann']}/time-zone", json={"time_zone": zone})
    page = new_page(phone=True)
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(server.addresses["ann"])
    expect(page.locator("#status")).to_have_text("Not set up")
    expect(page.locator("#address")).to_be_visible()
    expect(page.locator("#address")).to_have_value(server.addresses["ann"])

    server.play(bout("walking", 60), began)
    server.work()
    expect(page.locator("#question")).to_contain_text("What were you doing just now?")
    expect(page.locator("#when")).to_contain_text(re.compile("(moments|min) ago"))
    check_access(page)
    page.get_by_role("button", name="sitting").tap()
    page.get_by_role("button", name="Change").tap()
    page.get_by_role("button", name=AWKWARD).tap()
    expect(page.locator("#thanks")).to_contain_text(AWKWARD)
    server.work()
    expect(page.locator("#live")).to_have_text(AWKWARD)
    expect(page.locator("#minutes li")).to_have_text([f"{AWKWARD}1 min"])
    expect(page.locator("#budget")).to_contain_text("1 of at most 10")

    with page.expect_download() as download:
        page.get_by_role("button", name="Download PMML").tap()
    assert b"<PMML" in download.value.path().read_bytes()
    page.get_by_role("button", name="Keep only my speed").tap()
    expect(page.locator("#locations")).to_have_text("Only your speed is kept.")
    server.manage("DELETE", "people/ann/token")
    expect(page.locator("#alert")).to_contain_text("withdrawn")
    expect(page.locator("#status")).to_have_text("Withdrawn")
    page.goto(server.manage("POST", "people/ann/token").json()["address"])
    expect(page.locator("#renewed")).to_be_visible()
    expect(page.get_by_text("Keep Awake")).to_be_visible()


def test_both_pages_take_back_what_they_no_longer_know(start, new_page):
    name = "W" * 40
    server = start(people=(name,))
    for address in (server.addresses[name], server.organiser):
        server.push(message(0), to=name)
        page = new_page(phone=True)
        page.goto(address)
        expect(page.locator(".status.sending")).to_have_text("Sending")
        check_access(page)
        page.route("**/state", lambda route: route.abort())
        expect(page.locator(".status:not(.sending)")).to_have_text("Unknown")
        page.unroute("**/state")
        expect(page.locator("#alert")).to_be_hidden()
    assert server.row(name)["time_zone"] == page.evaluate("Intl.DateTimeFormat().resolvedOptions().timeZone")


def test_an_organiser_watches_enrols_withdraws_and_deletes(server, new_page):
    server.push(*map(message, range(36)), message(1, more=[("annotation", {"text": "walking"})]))
    server.work()
    page = new_page()
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(server.organiser)
    ann, bob = (page.locator("#people tr").nth(at).locator("td") for at in range(2))
    expect(ann).to_contain_text(["Sending", "s ago", "0.01", "1", " s", "1 taken, 0 declined"])
    expect(bob).to_contain_text(["Not set up", "Never", "0.00", "0", "General model"])
    check_access(page)

    page.fill("#new-name", "ANN")
    page.keyboard.press("Enter")
    expect(page.locator("#alert")).to_contain_text("enrolled already")
    page.fill("#new-name", "Zoë 2")
    page.keyboard.press("Enter")
    expect(page.locator("#person-name")).to_have_text("Zoë 2")
    address = page.input_value("#address")
    assert server.http.post(address, content=message(0)).status_code == 200
    expect(page.locator("#qr")).not_to_have_js_property("naturalWidth", 0)
    check_access(page)
    page.select_option("#signs", "ios")
    page.click("#close")
    page.get_by_role("button", name="settings of Zoë 2").click()
    expect(page.locator("#sessions")).to_contain_text("unlike those chosen")
    page.select_option("#sessions select", "android")
    expect(page.locator("#sessions")).not_to_contain_text("unlike those chosen")
    page.click("#speeds-only")
    expect(page.locator("#locations")).to_contain_text("only speeds")
    assert server.row("Zoë 2")["signs"] == "ios"
    page.click("#withdraw")
    expect(page.locator("#withdrawn")).to_be_visible()
    assert server.http.post(address, content=message(0)).status_code == 404
    page.click("#renew")
    expect(page.locator("#address")).not_to_have_value(address)
    page.click("#delete")
    expect(page.locator("#people th")).to_have_text(["ann", "bob"])
    page.click("#write")
    expect(page.locator("#written")).to_contain_text("1")
    assert [folder.name for folder in (server.out / "recordings").iterdir()] == ["ann"]
