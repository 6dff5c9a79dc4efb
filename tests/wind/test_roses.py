"""Roses and time series in columns, and windIO resources."""

import math

import numpy as np
import pytest

from tests.wind.inputs import ROSE, ramp_mwh, ramp_wind, said, wind_of
from windplan.errors import InputError

SECTORS = (0, 90, 180, 270)
# Half of the time at 6 m/s (1 MW), and half at 9 m/s (2 MW).
HALVES_MWH = 8760 * 1.5


def rows(titles, template, values=SECTORS):
    return "\n".join([titles, *(template.format(value) for value in values)]) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        rows("ws,wd,freq_val", "6,{0},0.125\n9,{0},0.125"),
        rows("state,wd,ws,weight", "1,{0},6,0.125\n2,{0},9,0.125"),
        rows("wind_directions,wind_speeds,frequencies", "{0},6,125\n{0},9,125", (-90, 0, 90, 180)),
        rows("# wd ws count", "{0} 6 17\n{0} 9 17"),
        rows("Synthetic\nDirection;Speed;Frequency\n[°];[km/h];[%]", "{0};21,6;12,5\n{0};32,4;12,5"),
        rows("Windrichtung;Windgeschwindigkeit [m/s];Häufigkeit [%]", "{0};6;12,5\n{0};9;12,5"),
        rows("sector,speed,hours", "{0},6,1095\n{0},9,1095", "NESW") + "Total,,8760\n",
        rows("sector,speed,frequency", "{0},6,12.5\n{0},9,12.5", ("315-45", "45-135", "135-225", "225-315")),
    ],
)
def test_bins_under_the_titles_of_any_tool(tmp_path, text):
    wind = ramp_wind(tmp_path, text)
    assert wind.energy_mwh == pytest.approx([HALVES_MWH])
    assert wind.rose.directions_deg.tolist() == list(SECTORS)
    assert not wind.warnings


def test_states_off_any_grid_and_their_turbulence(tmp_path):
    wind = ramp_wind(tmp_path, "wd,ws,ti,weight\n12.3,6,0.1,0.25\n268,9,0.06,0.75\n")
    assert wind.energy_mwh == pytest.approx([8760 * 1.75])
    assert wind.turbulence == pytest.approx(0.07)
    assert wind.rose.shares.sum(axis=1)[[1, 27]] == pytest.approx([0.25, 0.75])


def test_time_that_a_rose_leaves_out_is_calm(tmp_path):
    wind = ramp_wind(tmp_path, rows("wd,ws,weight", "{0},6,0.12\n{0},9,0.12"))
    assert wind.energy_mwh == pytest.approx([0.96 * HALVES_MWH])
    assert "4.0% of the time is taken as calm" in said(wind)


@pytest.mark.parametrize("north", [20, 40])
def test_north_as_two_halves_or_as_a_copy(tmp_path, north):
    text = f"direction,frequency,a,k\n0,{north},11,2\n90,20,7,2\n180,20,7,2\n270,20,7,2\n360,{north},11,2\n"
    assert ramp_wind(tmp_path, text).energy_mwh == pytest.approx([0.4 * ramp_mwh(11) + 0.6 * ramp_mwh(7)], rel=1e-4)


def test_one_speed_for_each_sector_is_its_mean(tmp_path):
    means = "direction,frequency,speed\n0,25,6\n90,25,6\n180,25,9\n270,25,9\n"
    wind = ramp_wind(tmp_path, means)
    expected = np.mean([ramp_mwh(mean / math.gamma(1.5)) for mean in (6, 9)])
    assert wind.energy_mwh == pytest.approx([expected], rel=1e-4)
    assert 'Add a column "weibull_k"' in said(wind)
    shaped = ramp_wind(tmp_path, rows("direction,frequency,Mean speed [m/s],weibull_k", "{0},25,8,3"))
    assert shaped.energy_mwh == pytest.approx([ramp_mwh(8 / math.gamma(4 / 3), 3)], rel=1e-4)
    assert not shaped.warnings
    constant = ramp_wind(tmp_path, rows("direction,frequency,speed", "{0},25,9"))
    assert constant.energy_mwh == pytest.approx([8760 * 2])


@pytest.mark.parametrize(
    "text",
    [
        "Lat=1  Lon=2  Hub-Height=80\nHourly wind speed and direction\n\nYYYYMMDD HHMM  M(m/s) D(deg)  T(C)\n"
        "20200101 0000 6.0 0 -3\n20201231 2300 9.0 90 2\n",
        "Time,ws_80,wd_80\n2020-01-01 00:00,6,360\n2020-12-31 00:00,9,90\n",
        "Timestamp Spd80m Dir78m\n2020-01-01 00:00 6 0\n2020-12-31 00:00 9 90\n",
        "Date/Time;Speed 80 m [m/s];Speed 80 m SD;Direction 78 m [°]\n01.01.2020;6,00;1;0\n31.12.2020;9,00;1;90\n",
        "Site:\tsynthetic\nTimestamp\tCh1_Anem_80.00m_N_Max_m/s\tCh1_Anem_80.00m_N_Avg_m/s\tCh13_Vane_78.00m_N_Avg_Deg\n"
        "2020-01-01\t20\t6\t0\n2021-01-01\t20\t9\t90\n",
        '"TOA5","logger"\n"TIMESTAMP","WS_80m","WD_80m"\n"TS","km/h","deg"\n"2020-01-01",21.6,0\n"2021-01-01",32.4,90\n',
        '"TIMESTAMP","WS_80m","WD_80m"\n"TS","km/h","deg"\n"","Avg","Avg"\n"2020-01-01",21.6,0\n"2021-01-01",32.4,90\n',
        "Year,Month,wind speed at 80m (m/s),wind direction at 80m (deg)\n2020,1,6,0\n2020,12,9,90\n",
        "time,T,Speed 262.5 ft,Direction 262.5 ft\n2020-01-01,1,6,0\n2021-01-01,1,9,90\n",
        "Datum;Windgeschwindigkeit 80m;Windrichtung 80m\n01.01.2020;6,0;0\n31.12.2020;9,0;90\n",
        "Fecha;Velocidad máxima 80m;Velocidad 80m;Dirección 80m\n01/01/2020;20;6;0\n31/12/2020;20;9;90\n",
        "time,u80,v80,dir80\n2020-01-01,0,-6,0\n2021-01-01,-9,0,90\n",
        "valid_time,u80,v80\n2020-01-01,0,-6\n2021-01-01,-9,0\n",
        "time,80m_v_component_of_wind,80m_u_component_of_wind\n2020-01-01,-6,0\n2021-01-01,0,-9\n",
    ],
)
def test_time_series_as_loggers_and_models_write_them(tmp_path, text):
    wind = ramp_wind(tmp_path, (".txt", text), hub_height_m=80)
    assert wind.energy_mwh == pytest.approx([HALVES_MWH])
    assert wind.rose.shares.sum(axis=1)[[0, 9]] == pytest.approx([0.5, 0.5])
    assert wind.rose.height_m == 80
    assert not wind.warnings


def test_a_long_series_with_gaps_yields_the_mean_of_its_records(tmp_path):
    rng = np.random.default_rng(0)
    speeds = (8 * rng.weibull(2, 5000)).round(2)
    records = [f"{hour},{speed},{rng.uniform(0, 360):.0f}" for hour, speed in enumerate(speeds)]
    gaps = ["1,,10", "2,-999,10", "3,99.9,10", "4,NaN,10", "5,20,9999", "6,20,-99"]
    wind = ramp_wind(tmp_path, "\n".join(["hour,ws,wd", *records, *gaps, "7,0,"]))
    power_mw = np.interp(np.append(speeds, 0), [3, 12, 25], [0, 3, 3], right=0)
    assert wind.energy_mwh == pytest.approx([8760 * power_mw.mean()], rel=1e-4)
    assert "6 of its 5,007 records lack a speed" in said(wind)


def test_a_mast_is_read_at_the_height_nearest_to_the_hub(tmp_path):
    text = "time,Spd 40m,Spd 80m,Dir 40m,Dir 78m\n2020-01-01,6,9,0,90\n2020-03-01,6,9,0,90\n"
    top = ramp_wind(tmp_path, text, hub_height_m=100)
    assert top.energy_mwh == pytest.approx([8760 * 2])
    assert '"Spd 80m" and "Dir 78m" are read' in said(top)
    assert "are taken for a whole year's wind" in said(top)
    assert "its wind at 80 m is taken for the hub's. Set wind.shear" in said(top)
    low = ramp_wind(tmp_path, text, hub_height_m=100, height_m=40, shear=0.2)
    assert low.energy_mwh == pytest.approx([8760 * (6 * 2.5**0.2 - 3) / 3])


def test_a_rose_with_an_unknown_title_is_not_taken_for_records(tmp_path):
    with pytest.raises(InputError, match='no column "frequency"'):
        ramp_wind(tmp_path, rows("wd,ws,Anteil", "{0},6,1\n{0},9,2", range(360)))


WEIBULL = """wind_resource:
  wind_direction: [180, 270, 0, 90]
  sector_probability: {data: [0.1, 0.2, 0.3, 0.4], dims: [wind_direction]}
  weibull_k: {data: 2, dims: []}
"""
EVEN = WEIBULL + "  weibull_a: {data: [8, 8, 8, 8], dims: [wind_direction]}\n"


def test_shear_and_turbulence_by_direction(tmp_path):
    text = EVEN + (
        "  shear: {h_ref: 50, alpha: {data: [0.3, 0.1, 0.1, 0.1], dims: [wind_direction]}}\n"
        "  turbulence_intensity: {data: [0.2, 0.1, 0.1, 0.1], dims: [wind_direction]}\n"
    )
    wind = ramp_wind(tmp_path, (".yaml", text), hub_height_m=100)
    assert wind.energy_mwh == pytest.approx([0.1 * ramp_mwh(8 * 2**0.3) + 0.9 * ramp_mwh(8 * 2**0.1)], rel=5e-4)
    assert wind.turbulence == pytest.approx(0.11)
    replaced = ramp_wind(tmp_path, (".yaml", text), hub_height_m=100, shear=0.2)
    assert replaced.energy_mwh == pytest.approx([ramp_mwh(8 * 2**0.2)], rel=5e-4)


def test_a_windio_resource_at_several_heights(tmp_path):
    text = WEIBULL + "  height: [50, 100]\n  weibull_a: {data: [6, 8], dims: [height]}\n"
    assert ramp_wind(tmp_path, (".yaml", text), hub_height_m=50).energy_mwh == pytest.approx([ramp_mwh(6)], rel=1e-4)
    higher = ramp_wind(tmp_path, (".yaml", text), hub_height_m=120, shear=0.2)
    assert higher.energy_mwh == pytest.approx([ramp_mwh(8 * 1.2**0.2)], rel=1e-3)


@pytest.mark.parametrize(
    "places",
    [
        "  x: [0, 1000]\n  y: [0, 1000]\n  weibull_a: {data: [[6, 9], [7, 7]], dims: [y, x]}",
        "  wind_turbine: [0, 1]\n  x: {data: [0, 1000], dims: [wind_turbine]}\n"
        "  y: {data: [0, 0], dims: [wind_turbine]}\n  weibull_a: {data: [6, 9], dims: [wind_turbine]}",
    ],
)
def test_a_windio_resource_at_several_places(tmp_path, places):
    wind = ramp_wind(tmp_path, (".yaml", WEIBULL + places), sites=[(1000, 0), (100, 0)])
    assert wind.energy_mwh == pytest.approx([ramp_mwh(9), ramp_mwh(6.3)], rel=1e-4)


def test_a_windio_time_series(tmp_path):
    text = "wind_resource:\n  time: [2020-01-01, 2020-07-01, 2021-01-01]\n  wind_direction: [0, 10, 350]\n"
    wind = ramp_wind(tmp_path, (".yaml", text + "  wind_speed: {data: [6, .nan, 9], dims: [time]}"))
    assert wind.energy_mwh == pytest.approx([HALVES_MWH])


@pytest.mark.parametrize(
    ("keys", "cure", "message"),
    [
        ({"roughness_m": 0.1}, {"roughness_m": None}, "of a .lib file"),
        ({"mode": 1}, {"mode": None}, "of a .wtg file"),
        ({"shear": 0.2, "hub_height_m": 100}, {"height_m": 50}, "Set wind.height_m"),
        ({"height_m": 50, "hub_height_m": 100}, {"shear": 0.2}, "Set wind.shear"),
    ],
)
def test_keys_that_cannot_act_are_refused(tmp_path, keys, cure, message):
    with pytest.raises(InputError, match=message):
        wind_of(tmp_path, **keys)
    assert not wind_of(tmp_path, **keys | cure).warnings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"turbulence": 0.08}, "wind.turbulence has no effect"),
        ({"rotor_diameter_m": 110}, "wind.rotor_diameter_m has no effect"),
        ({"hub_height_m": 100}, "wind.hub_height_m does not change the yield"),
        ({"other_losses_pct": 0.1}, "It is in percent"),
        ({"height_m": 328, "shear": 0.2, "hub_height_m": 100}, "Is that in feet"),
        ({"height_m": 80, "shear": 0.2, "hub_height_m": 328}, "hub height of 328 m is unusual"),
        ({"height_m": 80, "shear": 0.9, "hub_height_m": 100}, "wind.shear is 0.9"),
        ({"rotor_diameter_m": 55}, "Is it the diameter?"),
        ({"rose": ROSE.replace(",10,2.4", ",25,2.4")}, "Is it in km/h, knots or mph?"),
        ({"turbine": "speed,power_kw\n10,0\n43,3000\n90,3000\n"}, "Are its speeds in km/h"),
        ({"rose": rows("ws,wd", "8,{0}", np.linspace(0, 6.28, 200).round(2))}, "Are they in radians?"),
    ],
)
def test_idle_keys_and_likely_slips_of_units_are_pointed_out(tmp_path, keys, message):
    assert message in said(wind_of(tmp_path, **keys))


@pytest.mark.parametrize(
    "text",
    [
        "time,Speed 100ft,Speed 328ft,Direction 328ft\n2020-01-01,4,9,270\n2021-01-01,4,9,270\n",
        "time,u10,v10,u100,v100\n2020-01-01,4,0,9,0\n2021-01-01,4,0,9,0\n",
    ],
)
def test_heights_in_feet_and_of_components_are_chosen_by_the_hub(tmp_path, text):
    wind = ramp_wind(tmp_path, text, hub_height_m=100)
    assert wind.energy_mwh == pytest.approx([8760 * 2])
    assert wind.rose.height_m == 100
    assert wind.rose.shares[27].sum() == pytest.approx(1)


def test_a_frozen_anemometer_is_pointed_out(tmp_path):
    def series(stuck):
        return "hour,ws,wd\n" + "1,6,0\n1,9,90\n" * 450 + f"1,{stuck},200\n" * 100

    frozen = ramp_wind(tmp_path, series(0))
    assert frozen.energy_mwh == pytest.approx([0.9 * HALVES_MWH])
    assert "100 records in a row have the speed 0 m/s" in said(frozen)
    emptied = ramp_wind(tmp_path, series(""))
    assert emptied.energy_mwh == pytest.approx([HALVES_MWH])
    assert "in a row" not in said(emptied)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("titles", ["A-parameter [m/s],k-parameter", "Weibull scale,Shape factor"])
def test_numbered_weibull_sectors(tmp_path, titles, first):
    sectors = [
        f"{first + n},{scale},2,{share}" for n, (scale, share) in enumerate([(7, 20), (11, 40), (7, 20), (7, 20)])
    ]
    wind = ramp_wind(tmp_path, "\n".join([f"Sector,{titles},Frequency [%]", *sectors, "Mean,8.6,2,100"]))
    assert wind.energy_mwh == pytest.approx([0.4 * ramp_mwh(11) + 0.6 * ramp_mwh(7)], rel=1e-4)
    assert wind.rose.directions_deg[wind.rose.shares.sum(axis=1).argmax()] == 90
    assert "sectors are numbered" in said(wind)


def test_a_windio_grid_with_oblong_cells(tmp_path):
    places = "  x: [0, 100]\n  y: [0, 1000]\n  weibull_a: {data: [[6, 9], [7, 7]], dims: [y, x]}"
    wind = ramp_wind(tmp_path, (".yaml", WEIBULL + places), sites=[(90, 400), (10, 600)])
    assert wind.energy_mwh == pytest.approx([ramp_mwh(0.6 * 8.7 + 0.4 * 7), ramp_mwh(0.4 * 6.3 + 0.6 * 7)], rel=1e-4)


def test_a_windio_resource_for_the_turbines_of_its_layout(tmp_path):
    resource = WEIBULL + "  wind_turbine: [0, 1]\n  weibull_a: {data: [6, 9], dims: [wind_turbine]}\n"
    sites = [(1000, 0), (100, 0)]
    with pytest.raises(InputError, match="name a system with one layout"):
        ramp_wind(tmp_path, (".yaml", resource), sites=sites)
    layout = "wind_farm: {layouts: [{coordinates: {x: [100, 1000], y: [0, 0]}}]}\n"
    wind = ramp_wind(tmp_path, (".yaml", resource + layout), sites=sites)
    assert wind.energy_mwh == pytest.approx([ramp_mwh(9), ramp_mwh(6)], rel=1e-4)


def test_twelve_sectors_under_points_of_the_compass(tmp_path):
    points = ["N", "NNE", "ENE", "E", "ESE", "SSE", "S", "SSW", "WSW", "W", "WNW", "NNW"]
    rose = ramp_wind(tmp_path, rows("sector,a,k,f", "{0},8,2,8", points).replace("WSW,8,2,8", "WSW,8,2,12")).rose
    assert rose.directions_deg.tolist() == list(range(0, 360, 30))
    assert rose.shares[8].sum() == pytest.approx(0.12)
