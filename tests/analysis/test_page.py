"""The page, opened from its file in a real browser."""

import dataclasses
import os
import shutil

import numpy as np
import pytest

from fecg_jax import Beats, Recording, morphology, rhythm
from fecg_jax.analysis.findings import Analysis
from fecg_jax.analysis.page import document, excerpts
from fecg_jax.simulation import simulator

NAMES = ("<script>window.ran=1</script>", "</script><img src=x onerror=window.ran=1>", "=1+1 $name", '"<!--')
FETAL_S = np.r_[np.arange(0.2, 20, 0.4), np.arange(40.2, 60, 0.5)]  # 150 bpm, nothing, 120 bpm


@pytest.fixture(scope="module")
def analysis():
    record = simulator.simulate(3, 60.0, 500.0)
    signals = record.recording.signals[:, 1:]
    beats = Beats(FETAL_S, 500, maternal=np.arange(0.1, 60, 0.75), lost=[[20, 40]], leads=NAMES)
    classes, measures = np.full(len(beats), "fetal"), rhythm.variability(beats)
    recording = Recording(signals, 500, NAMES)
    average = morphology.average_beat(recording, record.fetal_s)
    return Analysis(
        NAMES[0], recording, NAMES[:1], "abdominal", beats, classes, measures, NAMES, average=average
    )


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    binary = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not binary or not (driver := shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update disable-dev-shm-usage window-size=1280,1600"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    for flag in [*flags.split(), f"user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SE_OFFLINE", "true")
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
            yield opened


@pytest.fixture
def show(browser, tmp_path):
    """Opens an analysis's page, and returns a finder of its elements. The console must show no error."""

    def show(analysis):
        (tmp_path / "x.html").write_text(document.render(analysis), "utf-8")
        browser.get((tmp_path / "x.html").as_uri())
        return lambda selector: browser.find_element("css selector", selector)

    yield show
    assert browser.get_log("browser") == []


def drawn_bpm(browser, time_s, channel):
    """Reads a line off the rate chart's pixels: the red one for channel 0, the blue one for 2."""
    script = "return [...rate.pen.getImageData(Math.round(rate.x(arguments[0])), 8, 1, 220).data]"
    pixels = np.reshape(browser.execute_script(script, time_s), (-1, 4))
    on_line = np.flatnonzero((pixels[:, channel] > pixels[:, 1] + 50) & (pixels[:, 3] > 100))
    return 210 - 160 * (on_line.mean() + 0.5) / 220 if len(on_line) else None


def test_rates_are_drawn_to_scale_and_loss_as_a_gap(show, browser, analysis):
    show(analysis)
    assert [drawn_bpm(browser, time_s, 0) for time_s in (12, 31, 52)] == [
        pytest.approx(150, abs=1.5),
        None,
        pytest.approx(120, abs=1.5),
    ]
    assert drawn_bpm(browser, 31, 2) == pytest.approx(80, abs=1.5)


def test_names_stay_text_and_nothing_is_loaded(show, browser, analysis):
    find = show(analysis)
    assert browser.execute_script("return [window.ran, document.images.length, data.leads]") == [
        None,
        0,
        [*NAMES],
    ]
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert find("h1").text == NAMES[0]
    for section in ("#notes", "#average", ".about"):
        assert all(name in find(section).text for name in NAMES)
    assert "not a medical device" in find("#notice").text
    assert "Median rate 150.0 bpm" in find("#variability").text


def test_the_reader_can_move_and_zoom(show, browser, analysis):
    from selenium.webdriver import ActionChains, Keys

    find = show(analysis)
    pictures = set()

    def shown():
        pictures.add(browser.execute_script("return leads.canvas.toDataURL()"))
        return find("#leads output").text

    assert shown() == "0:00.0 – 0:08.0"
    find("#leads [aria-label=Later]").click()
    assert shown() == "0:06.4 – 0:14.4"
    find("#leads [aria-label='Zoom in']").click()
    assert shown() == "0:08.4 – 0:12.4"
    find("#leads canvas").send_keys(Keys.ARROW_LEFT)
    assert shown() == "0:05.2 – 0:09.2"
    quarter = browser.execute_script("return Math.round(leads.width / 4)")
    ActionChains(browser).drag_and_drop_by_offset(find("#leads canvas"), -quarter, 0).perform()
    assert shown() == "0:06.2 – 0:10.2"
    find("#leads [data-gain='2']").click()
    shown()
    assert len(pictures) == 6
    offset = browser.execute_script("return Math.round(rate.x(45) - rate.canvas.clientWidth / 2)")
    ActionChains(browser).move_to_element_with_offset(find("#rate canvas"), offset, 0).click().perform()
    assert browser.execute_script("return leads.start") == pytest.approx(43, abs=0.1)


def test_events_are_said_drawn_and_lead_to_their_place(show, browser, analysis):
    events = [rhythm.Event("premature", at, at, 120.0, "ms") for at in (5.0, 9.0, 45.2)]
    events.append(rhythm.Event("deceleration", 41.0, 58.0, 30.0, "bpm"))
    find = show(dataclasses.replace(analysis, events=events))
    assert find("#rhythm").text.startswith("The rhythm is irregular: 3 premature beats among 90 beats.")
    pixel = "return [...rate.pen.getImageData(Math.round(rate.x(arguments[0])), arguments[1], 1, 1).data]"
    assert browser.execute_script(pixel, 9.02, 3) == [0xE0, 0x7B, 0, 255]
    assert [browser.execute_script(pixel, at, 20)[3] > 0 for at in (12.3, 52.3)] == [False, True]
    assert "0:41 Deceleration −30 bpm for 17 s" in find("#events").text
    find("#events tr:last-child button").click()
    assert find("#leads output").text == "0:41.2 – 0:49.2"
    assert find("#poincare .dots").get_attribute("d").count("M") == 2  # 400 ms and 500 ms


def test_the_average_beat_has_its_marks_and_can_be_enlarged(show, analysis):
    find = show(analysis)
    marks = find("#average figure").find_elements("css selector", ".mark")
    assert len(marks) == len(analysis.average.marks) >= 2
    assert f"QRS {analysis.average.measures['qrs'].value:.0f} ms" in find("#intervals").text
    height = find("#average polygon").rect["height"]
    find("#average input").click()
    assert find("#average polygon").rect["height"] == pytest.approx(5 * height, rel=0.05)


def test_why_the_signal_was_lost_and_what_the_chest_leads_did(show, browser, analysis):
    beats = dataclasses.replace(analysis.beats, reasons=("<b>it rained",))
    find = show(dataclasses.replace(analysis, beats=beats, chest=("Thorax_1",)))
    assert "20 s, as <b>it rained: 0:20-0:40" in find("#lost").text
    assert "with Thorax_1 to find the mother" in find(".about").text
    browser.execute_script("rate.onHover(30)")
    assert "it rained" in find("#rate output").text


def test_excerpts_are_stated_and_can_be_chosen(show, analysis, monkeypatch):
    monkeypatch.setattr(excerpts, "spans", lambda *_: [(0.0, 10.0), (45.0, 55.0)])
    find = show(analysis)
    assert "only in 2 excerpts of a minute, from 0:00, 0:45" in find("#leads").text
    find("#leads option:last-child").click()
    assert find("#leads output").text == "0:45.0 – 0:53.0"
    find("#leads [aria-label=Earlier]").click()
    assert find("#leads output").text == "0:02.0 – 0:10.0"


@pytest.mark.parametrize("samples", [100, 5000])
def test_no_fetal_signal(show, samples):
    recording, beats = Recording(np.zeros(samples), 500), Beats([], 500, leads=("1",))
    find = show(Analysis("x", recording, (), "abdominal", beats, np.empty(0), {}, ()))
    assert find("#finding").text == "No fetal signal found."
    assert "variability" not in find("main").text


def test_leads_line_up_with_the_beats_across_blocks():
    fs, beats_s = 360, np.arange(0.5, 130, 0.5)
    time_s = np.arange(round(130.3 * fs)) / fs
    lead = 100 * np.exp(-((((time_s + 0.25) % 0.5 - 0.25) / 0.008) ** 2))
    lead += np.random.default_rng(0).normal(0, 0.5, len(lead))
    recording, beats = Recording(lead, fs, ("Direct",)), Beats(beats_s, fs)
    shown = excerpts.shown(Analysis("x", recording, (), "scalp", beats, np.empty(0), {}, ()))
    (whole,) = shown.excerpts
    assert (whole.end_s, whole.after) == (pytest.approx(130.3, abs=0.005), None)
    around = whole.before[np.rint(beats_s * excerpts.FS).astype(int)[:, None] + np.arange(-20, 21), 0]
    assert set(around.argmax(axis=1)) == {20}


def test_both_twins_rates_are_shown(show, browser, analysis):
    beats = Beats(np.arange(0.3, 60, 0.6), 500, leads=NAMES)
    twin = dataclasses.replace(analysis, beats=beats, variability=rhythm.variability(beats))
    find = show(dataclasses.replace(analysis, twin=twin))
    assert find("#finding .twin dd").text == "100 bpm" and find(".key.twin").is_displayed()
    script = "return [...rate.pen.getImageData(Math.round(rate.x(12)), 8, 1, 220).data]"
    pixels = np.reshape(browser.execute_script(script), (-1, 4))
    green = np.flatnonzero(
        (pixels[:, 1] > pixels[:, 0] + 50) & (pixels[:, 1] > pixels[:, 2]) & (pixels[:, 3] > 100)
    )
    assert 210 - 160 * (green.mean() + 0.5) / 220 == pytest.approx(100, abs=1.5)
    assert not show(analysis)(".key.twin").is_displayed()
