"""report.html and its figures, as files and as a browser draws them."""

import csv
import html
import json
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from browser import Browser
from cli_support import ENDLESS, FAILING, SMALL, admm, rows
from conftest import ROOT

FIELDS = {"control", "target", "state_mean", "state_stddev"}
JOB = FIELDS | {"tracking", "convergence", "objective"}
HEATERS = ["examples/four-heaters.yaml", "--set", "mesh.rectangle.cells=[6, 6]"]
PAGES = {
    "flat": (["solve", *admm(30), "--set", "verify=true"], JOB | {"errors"}),
    "solid": (["solve", "examples/cube.yaml", "--set", "mesh.box.cells=[5, 5, 5]"], JOB),
    "actuators": (["solve", *HEATERS], JOB | {"actuation"}),
    "comparison": (["compare", *SMALL, "--methods", "admm,spg,auto,cg", "--sample-gradients", 300],
                   {"error_by_work", "error_by_time", "error_close_up"}),
}
CERTAIN = "mesh: {rectangle: {cells: [8, 4], min: [10, -1], max: [14, 1]}}\nobjective: {target: y*(x - 10), l2: 1}\n"
# The labels that leave their figure or run into another.
LETTERING_FAULTS = """[...document.querySelectorAll('figure')].flatMap(figure => {
  const frame = figure.querySelector('svg').getBoundingClientRect();
  const labels = [...figure.querySelectorAll('text')].map(e => [e.textContent, e.getBoundingClientRect()]);
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom;
  return labels.filter(([text, box], i) => text && (box.left < frame.left - 1 || box.right > frame.right + 1 ||
      box.bottom > frame.bottom || labels.some(([, other], j) => j != i && meet(box, other))))
    .map(([text]) => figure.id + ': ' + text);
})"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    try:
        browser.start()
        browser.resize(1000)
        yield browser
    finally:
        browser.close()


def figures_in(folder):
    """The names of the figures, which are the same in the page and in the folder, and each is well-formed."""
    names = set(re.findall(r'<figure [^>]*id="(\w+)"', (folder / "report.html").read_text()))
    assert {path.name for path in (folder / "figures").iterdir()} == {f"{name}.svg" for name in names}
    for name in names:
        assert ElementTree.parse(folder / "figures" / f"{name}.svg").getroot().tag == "{http://www.w3.org/2000/svg}svg"
    return names


def text_in(folder):
    return html.unescape(re.sub("<[^>]*>", "", (folder / "report.html").read_text()))


def parts(browser, screenshot, selector):
    """The pixels of each element that matches, without its edge."""
    boxes = browser.evaluate(f"[...document.querySelectorAll('{selector}')]"
                             ".map(e => e.getBoundingClientRect().toJSON())")
    return [np.asarray(screenshot.crop((box["left"] + 2, box["top"] + 2, box["right"] - 2, box["bottom"] - 2)), int)
            for box in boxes]


def coloured(pixels):
    """How many are not white, grey or the ink of the lettering."""
    return int((np.ptp(pixels, axis=2) > 40).sum())


def assert_quiet_and_offline(browser, path):
    browser.evaluate("0")  # Lets the last events arrive.
    for event in ["Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown"]:
        assert not browser.happened(event), "the console is not empty"
    urls = [event["request"]["url"] for event in browser.happened("Network.requestWillBeSent")]
    assert [url for url in urls if not url.startswith("data:")] == [path.as_uri()], "the page makes requests"


def assert_drawn(browser, kind):
    screenshot = browser.screenshot()
    for name in PAGES[kind][1]:
        (figure,) = parts(browser, screenshot, f"#{name} svg")
        assert coloured(figure[:-45]) > 150, f"{name} is blank"  # A legend alone does not count.
        pictures = parts(browser, screenshot, f"#{name} image")
        is_map = name == "actuation" or (name in FIELDS and (kind, name) != ("actuators", "control"))
        assert len(pictures) == (0 if not is_map else 4 if kind == "solid" else 2), name
        for picture in pictures:
            filled = (picture.min(axis=2) < 253).mean() > 0.99
            assert filled and np.ptp(picture, axis=(0, 1)).max() > 20, f"{name} is blank"


@pytest.mark.parametrize("kind", PAGES)
def test_a_browser_draws_every_figure_without_errors_or_requests(leeway, browser, tmp_path, kind):
    command, names = PAGES[kind]
    leeway(*command, "--out", tmp_path)
    assert figures_in(tmp_path) == names
    page = (tmp_path / "report.html").rename(tmp_path / "alone.html")
    shutil.rmtree(tmp_path / "figures")
    browser.open(page)
    assert_drawn(browser, kind)
    assert_quiet_and_offline(browser, page)
    assert browser.evaluate(LETTERING_FAULTS) == []

    browser.resize(360)
    widest = browser.evaluate("document.documentElement.scrollWidth")
    browser.resize(1000)
    assert widest <= 360


def test_these_checks_fail_on_a_damaged_report(leeway, browser, tmp_path):
    leeway(*PAGES["flat"][0], "--out", tmp_path)
    sound, page = (tmp_path / "report.html").read_text(), tmp_path / "damaged.html"
    for pattern, replacement, complaint in [
        (r'(?s)(id="target".*?base64,)[^"]*', r"\1AAAA", "target is blank"),
        (r'(?s)(id="convergence".*?</title>).*?(</svg>)', r"\1\2", "convergence is blank"),
        ("<footer>", "<script>1</script><footer>", "console"),
        (r'(?s)<meta http-equiv[^>]*>(.*)<footer>', r'\1<img src="figures/target.svg"><footer>', "requests"),
    ]:
        page.write_text(re.sub(pattern, replacement, sound, count=1))
        browser.open(page)
        with pytest.raises(AssertionError, match=complaint):
            assert_drawn(browser, "flat") if "blank" in complaint else assert_quiet_and_offline(browser, page)


@pytest.mark.parametrize("changes", [
    ["mesh.rectangle={cells: [40, 2], max: [300, 1]}"],
    ["mesh.rectangle={cells: [2, 20], max: [0.0001, 0.001]}"],
    ["mesh.rectangle={cells: [3, 3], min: [512000, 5403000], max: [512010, 5403010]}", "objective.target=1e-9*y"],
    ["mesh={box: {cells: [6, 2, 2], max: [2000, 100, 0.002]}}"],
    ["mesh={box: {cells: [2, 2, 6], max: [0.01, 0.01, 0.1]}}"],
], ids=["long", "tall", "far", "sheet", "rod"])
def test_the_lettering_fits_on_a_domain_of_any_shape(leeway, browser, tmp_path, changes):
    (tmp_path / "p.yaml").write_text(CERTAIN)
    leeway("solve", tmp_path / "p.yaml", *(word for change in changes for word in ("--set", change)), "--out", tmp_path)
    browser.open(tmp_path / "report.html")
    assert browser.evaluate(LETTERING_FAULTS) == []


def test_a_known_field_has_its_colours_in_their_places_in_a_figure_that_stands_alone(leeway, browser, tmp_path):
    (tmp_path / "p.yaml").write_text(CERTAIN)
    leeway("solve", tmp_path / "p.yaml", "--out", tmp_path)
    browser.open(tmp_path / "figures" / "target.svg")
    picture, scale = parts(browser, browser.screenshot(), "image")
    assert_quiet_and_offline(browser, tmp_path / "figures" / "target.svg")
    height, width, _ = picture.shape
    assert (width + 4) / (height + 4) == pytest.approx(2, rel=0.02)
    red, pale, blue = [0xb2, 0x18, 0x2b], [0xf7, 0xf7, 0xf7], [0x21, 0x66, 0xac]
    for pixel, colour in [(picture[0, -1], red), (picture[-1, -1], blue), (picture[height // 2, width // 2], pale),
                          (picture[0, 0], pale), (scale[3, 0], blue), (scale[3, -1], red)]:
        assert pixel == pytest.approx(colour, abs=12)
    # At (13, 0.5) the target is 1.5 of at most 4.
    assert picture[height // 4, 3 * width // 4] == pytest.approx(scale[3, int(5.5 / 8 * scale.shape[1])], abs=5)


def test_the_hole_of_a_gmsh_mesh_stays_empty(leeway, browser, tmp_path):
    leeway("solve", "examples/plate.yaml", "--set", "sampling.gauss.points=1", "--out", tmp_path)
    browser.open(tmp_path / "figures" / "target.svg")
    picture, _ = parts(browser, browser.screenshot(), "image")
    down, across = np.nonzero(picture.min(axis=2) > 250)
    side = picture.shape[0] + 4
    # plate.geo has a hole of radius 0.2 at (0.6, 0.45), in a plate of height 1.
    found = [(across.mean() + 2) / side, 1 - (down.mean() + 2) / side, np.sqrt(len(down) / np.pi) / side]
    assert found == pytest.approx([0.6, 0.45, 0.2], abs=0.015)


def test_a_band_spans_the_runs_of_a_comparison(leeway, tmp_path):
    leeway("compare", *SMALL, "--methods", "spg", "--runs", 3, "--sample-gradients", 200, "--out", tmp_path)
    table = rows(tmp_path / "compare.csv")
    band = ElementTree.parse(tmp_path / "figures" / "error_by_work.svg").find("{*}polygon")
    drawn = np.array([point.split(",") for point in band.get("points").split()], float)
    edge = [(row["sample_gradients"], row["error_min"]) for row in table]
    edge += [(row["sample_gradients"], row["error_max"]) for row in reversed(table)]
    for pixels, logarithms, direction in zip(drawn.T, np.log(np.array(edge, float)).T, [1, -1]):
        line = np.polyfit(logarithms, pixels, 1)
        assert direction * line[0] > 10 and np.polyval(line, logarithms) == pytest.approx(pixels, abs=0.1)


def test_the_table_of_the_miss_has_quantiles_worked_by_hand_and_with_verify_the_mean(leeway, tmp_path):
    # With the control off, the state is 0 and the tracking term is a^2 / 2.
    (tmp_path / "a.csv").write_text("a,weight\n2,0.1\n4,0.699\n6,0.2\n100,0.001\n")
    (tmp_path / "p.yaml").write_text("mesh: {rectangle: {cells: [3, 3]}}\nrandom: {a: {uniform: {min: 0, max: 100}}}\n"
                                     "objective: {target: a, l2: 1}\nsampling: {scenarios: {file: a.csv}}\n")
    for verify, before in [("false", ["2", "8", "18"]), ("true", ["14.39", "2", "8", "18", "18"])]:
        leeway("solve", tmp_path / "p.yaml", "--set", f"verify={verify}", "--out", tmp_path / verify)
        page = (tmp_path / verify / "report.html").read_text()
        assert re.findall("(?:mean|are below)</th><td>(.*?)<", page) == before


def test_a_name_with_markup_stays_text_everywhere(leeway, browser, tmp_path):
    name = "</title></pre><script>alert(1)</script><img src=x> & ]]> \"'`\x1b\u202e"
    leeway("solve", *SMALL, "--set", f"name={json.dumps(name)}", "--out", tmp_path)
    assert figures_in(tmp_path) == JOB
    ElementTree.parse(tmp_path / "solution.vtu")
    browser.open(tmp_path / "report.html")
    assert browser.evaluate("document.querySelector('h1').textContent") == name[:-2] + r"\x1b\u202e"
    assert browser.evaluate("document.querySelectorAll('script, img').length") == 0
    assert_quiet_and_offline(browser, tmp_path / "report.html")


def test_a_name_in_a_legacy_encoding_gives_valid_files(leeway, tmp_path):
    (tmp_path / "p.yaml").write_bytes(b"name: W\xe4rme <b>\n" + CERTAIN.encode())
    leeway("solve", tmp_path / "p.yaml", "--out", tmp_path)
    assert "<h1>Wärme &lt;b&gt;</h1>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    ElementTree.parse(tmp_path / "solution.vtu")


def test_no_name_becomes_a_formula_in_a_csv(leeway, tmp_path):
    name = ["--set", 'name="=SUM(A1),+SUM(A1),-SUM(A1),@SUM(A1)"']
    leeway("solve", *SMALL, *name, "--out", tmp_path / "solved")
    leeway("compare", *SMALL, *name, "--methods", "auto", "--runs", 1, "--out", tmp_path / "compared")
    tables = list(tmp_path.glob("*/*.csv"))
    assert len(tables) == 4
    for table in tables:
        for row in csv.reader(table.read_text().splitlines()):
            assert all(re.fullmatch(r"|[a-z_]+|-?\d[\d.e+-]*", cell) for cell in row), row


def test_the_problem_in_a_report_gives_the_same_result(leeway, tmp_path):
    changes = ["--set", "method={pgd: {shrink: 0.4}}", "--set", f"control.initial={[i / 81 for i in range(81)]}"]
    first = leeway("solve", *SMALL, *changes, "--out", tmp_path, "--json")
    shown = re.search('<pre id="problem">(.*?)</pre>', (tmp_path / "report.html").read_text(), re.DOTALL)
    assert shown
    (tmp_path / "again.yaml").write_text(html.unescape(shown[1]))
    second = leeway("solve", tmp_path / "again.yaml", "--json")
    for key in ["name", "method", "iterations", "objective"]:
        assert json.loads(first.stdout)[key] == json.loads(second.stdout)[key]


def test_a_later_run_leaves_no_figure_of_an_earlier_one_and_spares_other_files(leeway, tmp_path):
    leeway("solve", *HEATERS, "--out", tmp_path)
    assert "lower bound -1" in text_in(tmp_path) and "--set verify=true" in text_in(tmp_path)
    (tmp_path / "figures" / "mine.svg").write_text("mine")
    (tmp_path / "p.yaml").write_text(CERTAIN)
    leeway("solve", tmp_path / "p.yaml", "--out", tmp_path)
    (tmp_path / "figures" / "mine.svg").unlink()
    assert figures_in(tmp_path) == JOB - {"state_stddev"}
    assert "Nothing is random" in text_in(tmp_path)


def test_the_jumps_of_a_growing_rule_are_explained(leeway, tmp_path):
    for sampling, jumps in [("null", True), ("{gauss: {points: 2}}", False)]:
        leeway("solve", "client/templates/heaters.yaml", "--set", "mesh.rectangle.cells=[12, 4]",
               "--set", "verify=false", "--set", f"sampling={sampling}", "--out", tmp_path)
        assert ("It may jump up" in text_in(tmp_path)) == jumps


def test_a_failed_job_has_a_report_with_the_reason(leeway, tmp_path):
    result = leeway("solve", *FAILING, "--out", tmp_path, "--json", status=1)
    assert figures_in(tmp_path) == {"control"}
    assert json.loads(result.stdout)["reason"] in text_in(tmp_path) and "Not a final result" in text_in(tmp_path)


def test_a_job_that_has_not_finished_has_a_report_that_says_so(leeway, server, tmp_path):
    at = ["--server", server.address]
    id = leeway("submit", *ENDLESS, "--set", f"control.initial={[0] * 81}", "--paused", *at).stdout.strip()
    leeway("step", id, "-n", 3, *at)
    for verb, states in [("status", ["paused"]), ("resume", ["running", "queued"]), ("cancel", ["cancelled"])]:
        leeway(verb, id, *at)
        leeway("fetch", id, "--out", tmp_path, *at)
        assert figures_in(tmp_path) == JOB and "Not a final result" in text_in(tmp_path)
        assert any(f'">{state}</span>' in (tmp_path / "report.html").read_text() for state in states)
    assert "a list of values, which is not shown" in text_in(tmp_path)


def test_a_job_stored_without_a_distribution_has_the_rest_of_a_report(leeway, start_server, tmp_path):
    shutil.copytree(ROOT / "tests" / "e2e" / "stores" / "format-1", tmp_path / "data")
    at = ["--server", start_server("--data", tmp_path / "data", "--threads", 2).address]
    jobs = {job["name"]: job["id"] for job in json.loads(leeway("list", "--json", *at).stdout)}
    leeway("cancel", jobs["in the way"], *at, status=None)
    leeway("fetch", jobs["converged"], "--out", tmp_path / "out", *at)
    assert figures_in(tmp_path / "out") == JOB - {"tracking"}
    assert "did not record" in text_in(tmp_path / "out") and "name: converged" in text_in(tmp_path / "out")
