"""The site plan's shading and marks are the numbers that a run gives."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Wedge

import jadefuse
from jadefuse.output.plots import canvas
from jadefuse.studies.run.plot.figure import draw, parts
from jadefuse.studies.run.site_plan.coverage import coverage
from jadefuse.studies.run.site_plan.routes import alarms_by_stretch, alarms_on, likeliest_routes

from helpers import assert_close, scenario

WEST = "[[-20, 30], [40, 30]]"
NORTH = "[[30, 80], [40, 30]]"
YARD = f"""
steps: 20
target: {{path: {WEST}, speed: 3}}
sensors:
  fence: {{line: [[0, 0], [0, 60], [80, 60]], max_range: 4, pd: 0.6, pf: 0.01}}
  camera: {{position: [40, 30], facing: 270, field_of_view: 50, max_range: 45, pd: 0.4, pf: 0.02}}
  _$a$: {{position: [40, 30], max_range: 9, pd: 0.7, pf: 0.01}}
  mic: {{position: [40, 30], detector: {{model: swerling1, snr_db: 9 - range}}, pf: 0.01}}
fusion: {{any: {{rule: or, inputs: [fence, camera, _$a$, mic]}}}}
stages: [{{output: any, window: {{hits: 2, of: 3}}}}]
"""
ROUTES = f"""
conditions:
  route:
    states:
      west: {{probability: 0.3}}
      north: {{probability: {{threat: 0.7}}, set: {{target.path: {NORTH}}}}}
      deer: {{probability: {{clear: 0.7}}, set: {{target.speed: 9}}}}
"""
WALK = "steps: 3\ntarget: {path: [[0, 0], [8, 0]], speed: 4}\n"


def plan(text, folder=".", **options):
    draw(figure := Figure(), jadefuse.evaluate(scenario(text, folder)), **options)
    return figure.subfigs[-1].axes[0]


def words(axes):
    return " ".join(text.get_text() for text in axes.texts).replace("\n", " ")


def shade_at(axes, x, y):
    (image,) = axes.images
    left, right, bottom, top = image.get_extent()
    rows, columns = image.get_array().shape
    row, column = (y - bottom) / (top - bottom) * rows, (x - left) / (right - left) * columns
    return image.get_array()[int(row), int(column)]


@pytest.mark.parametrize("rule", ["or", "bayes", "neyman_pearson, pf: 0.03"])
def test_the_coverage_along_the_route_is_the_runs(rule):
    loaded = scenario(YARD.replace("rule: or", f"rule: {rule}"))
    found = coverage(loaded, "any", places=loaded.target, step=1)
    assert_close(found.pd, jadefuse.evaluate(loaded).rates("any")[0])
    assert (found.goes_by_place, found.goes_by_step) == (True, False)


def test_the_shading_and_the_sector_lie_where_the_camera_sees():
    axes = plan(YARD, vertex="camera")
    assert_close([shade_at(axes, *at) for at in ((10, 40), (10, 50), (45, 30))], [0.4, 0.02, 0.02])
    (sector,) = [patch for patch in axes.patches if isinstance(patch, Wedge)]
    assert_close([*sector.center, sector.r, sector.theta1 % 360], [40, 30, 45, 155])
    assert "single-look P_D of 'camera'" in words(axes)


def test_sensors_at_one_place_are_all_named_as_text():
    assert r"_\$a\$ mic" in words(plan(YARD))


@pytest.mark.parametrize("by_step", ["0.1*k", "0.1*(t + 1)", "[0.1, 0.2, 0.3]"])
def test_values_that_go_by_step_are_shaded_at_a_step_that_is_named(by_step):
    axes = plan(WALK + f"sensors: {{a: {{position: [0, 0], max_range: 5, pd: {by_step}, pf: 0}}}}")
    assert_close([shade_at(axes, 2, 0), shade_at(axes, 7, 0)], [0.3, 0])
    assert "at step 3 only" in words(axes)


@pytest.mark.parametrize(
    "values",
    [
        "pd: {table: pd.csv, by: range}, pf: 0",
        "pd: 1 - range/8, pf: 0",
        "matrix: [[1, 0], [range/8, 1 - range/8]]",
    ],
)
def test_a_place_with_no_value_is_not_given_one(write, tmp_path, values):
    write("pd.csv", "range,pd\n0,1\n8,0\n")
    loaded = scenario(
        WALK + f"sensors: {{a: {{position: [0, 0], max_range: 10, {values}}}}}", tmp_path
    )
    found = coverage(loaded, "a", places=np.array([[2.0, 0, 0], [9, 0, 0], [11, 0, 0]]), step=1)
    np.testing.assert_allclose(found.pd, [0.75, np.nan, 0])


@pytest.mark.parametrize(
    ("values", "why"),
    [
        ("pd: 0.1*k, pf: 0", "does not go by the target's place"),
        ("matrix: [[1, 0], [0.5, 0.5 + y/100]]", "not valid off the route"),
    ],
)
def test_the_plan_says_why_nothing_is_shaded(values, why):
    axes = plan(WALK + f"sensors: {{a: {{{values}}}}}")
    assert not axes.images
    assert why in words(axes)


@pytest.mark.parametrize("known", ["false", "true"])
def test_each_routes_alarms_are_those_of_that_route_alone(known):
    report = jadefuse.evaluate(scenario(YARD + ROUTES + f"    known: {known}\n"))
    for route, path in zip(likeliest_routes(report.scenario), (NORTH, WEST), strict=True):
        alone = jadefuse.evaluate(scenario(YARD.replace(WEST, path)))
        assert_close(alarms_on(route, report), alone.stages[-1].under[1].alarm)


def test_the_routes_of_a_threat_are_labelled_and_marked():
    axes = plan(YARD + ROUTES)
    legend = [text.get_text() for text in axes.figure.legends[0].texts]
    assert [text for text in legend if "route" in text] == ["route: north (weakest)", "route: west"]
    north, west = [marks.get_offsets() for marks in axes.collections if len(marks.get_offsets())]
    assert_close(north[:, 0], 30 + (80 - north[:, 1]) / 5)
    assert_close(west[:, 1], [30] * len(west))


def test_alarms_on_a_target_at_rest_are_one_mark():
    positions = np.array([[0.0, 0, 0], [10, 0, 0], [10, 0, 0], [10, 0, 0]])
    places, chances = alarms_by_stretch(positions, np.array([0.1, 0.2, 0.3, 0.1]))
    assert_close(places[:, 0], [0, 10])
    assert_close(chances, [0.1, 0.6])


def test_no_alarms_are_marked_if_the_route_changes_at_random():
    axes = plan(YARD + ROUTES + "    persistence: 0.5\n")
    assert not axes.collections
    assert "no one actual route" in words(axes)


@pytest.mark.parametrize(
    "keys",
    [
        "position: [0, 0], max_range: 1e300",
        "position: [0, 0, 9], facing: 1e9, field_of_view: 1, min_range: 1, max_range: 2",
        "position: [1e150, 0], min_range: 1e100",
        "position: {lat: 1, lon: 1}",
        "line: [[0, 0, 0], [0, 0, 5]], max_range: 1",
    ],
)
def test_odd_sites_are_drawn(cli, write, keys):
    text = f"target: {{path: [[0, 0]]}}\nsensors: {{a: {{{keys}, pd: 0.9, pf: 0.1}}}}"
    assert cli("run", write("s.yaml", text), "--plot", "f.svg").status == 0


def test_names_stand_by_their_sensors_and_clear_of_each_other():
    axes = plan(YARD.replace("mic: {position: [40, 30]", "mic: {position: [41, 29]"))
    axes.figure.figure.draw_without_rendering()
    mast, mic = (text for text in axes.texts if text.xy in ((40, 30), (41, 29)))
    assert mast.get_text().startswith("camera, facing 270\N{DEGREE SIGN}\n")
    assert not mast.get_window_extent().overlaps(mic.get_window_extent())
    assert np.hypot(*mic.xyann) < 40


def test_no_label_runs_off_the_figure(monkeypatch):
    monkeypatch.setattr("jadefuse.studies.run.site_plan.coverage._MOST_PLACES", 1000)
    text = """
    steps: 3
    target: {path: [[-300, -300], [300, 300]], speed: 300}
    sensors: {a: {position: [0, 0], max_range: 300, pd: 0.5, pf: 0.1}}
    stages: [{output: a, window: {hits: 1, of: 1}}]
    """
    figure = canvas.figure(parts(jadefuse.evaluate(scenario(text)))[-1].draw)
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert min(*drawn.min, *(figure.get_size_inches() - drawn.max)) > 0.05  # inches


def test_crowded_names_stay_on_the_plan_and_map_coordinates_are_whole():
    sensors = {
        f"the thermal camera on the north-east mast, number {n}": {
            "position": [500_008, 5_400_002 - n / 9],
            "pd": 0.5,
            "pf": 0.1,
        }
        for n in range(14)
    }
    fusion = {"any": {"rule": "or", "inputs": list(sensors)}}
    target = {"path": [[499_990, 5_400_000]]}
    report = jadefuse.evaluate(scenario({"target": target, "sensors": sensors, "fusion": fusion}))
    figure = canvas.figure(parts(report)[-1].draw)
    figure.draw_without_rendering()
    axes = figure.axes[0]
    names = [text.get_window_extent() for text in axes.texts if text.get_text() in sensors]
    assert max(name.x1 for name in names) < axes.bbox.x1
    assert "5400000" in [tick.get_text() for tick in axes.get_yticklabels()]
