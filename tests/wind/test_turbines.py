"""Turbines as makers, test stations, FLORIS, foxes and WAsP write them."""

import numpy as np
import pytest

from tests.wind.inputs import said, wind_of
from windplan.errors import InputError

SPEEDS_MS = [2, 7.5, 12, 24, 26]
RAMP_MW = [0, 1.5, 3, 3, 0]
FLORIS = """turbine_type: synthetic
hub_height: 100
rotor_diameter: 110
power_thrust_table:
  wind_speed: [3, 12, 25]
  power: [0, 3000, 3000]
  thrust_coefficient: [0.8, 0.6, 0.1]
"""


@pytest.mark.parametrize(
    "turbine",
    [
        (".yaml", FLORIS),
        "ws,P,ct\n3,0,0.8\n12,3000,0.6\n25,3000,0.1\n",
        "Synthetic, 3 MW\nWind speed;Power;Ct\nm/s;kW;-\n25;3000;0,1\n12;3000;\n3;0;0,8\n",
        "Wind speed [m/s]  Power [kW]\n3  0\n8  NaN\n12  3000\n25  3000\n25  0\n30  0\n",
        "Speed (km/h),Power output (MW),Ct\n10.8,0,\n43.2,3,\n90,3,\n",
        "Windgeschwindigkeit [m/s];Leistung [kW]\n3;0\n4,5;500\n12;3.000\n25;3.000\n",
    ],
)
def test_the_same_curve_in_any_form(tmp_path, turbine):
    wind = wind_of(tmp_path, turbine=turbine)
    assert wind.turbine.power_mw.at(SPEEDS_MS) == pytest.approx(RAMP_MW)
    assert not wind.warnings


def test_sizes_from_floris_and_from_the_name_of_a_foxes_file(tmp_path):
    floris = wind_of(tmp_path, turbine=(".yaml", FLORIS)).turbine
    assert (floris.diameter_m, floris.hub_height_m, floris.thrust.at(12)) == (110, 100, 0.6)
    foxes = wind_of(tmp_path, turbine=("-3MW-D110d5-H95.csv", "ws,P\n3,0\n12,3000\n25,3000\n")).turbine
    assert (foxes.diameter_m, foxes.hub_height_m) == (110.5, 95)


def test_power_with_no_unit_takes_the_one_that_fits(tmp_path):
    text = "speed,power\n3,0\n12,3e6\n25,3e6\n"
    wind = wind_of(tmp_path, turbine=text)
    assert wind.turbine.rated_mw == 3
    assert 'Call it "power_w"' in said(wind)
    assert not wind_of(tmp_path, turbine=text.replace("power", "power_w")).warnings


def test_a_measured_curve_draws_power_and_ends_early(tmp_path):
    rose = "wd,ws,weight\n" + "".join(f"{wd},2,0.125\n{wd},12,0.125\n" for wd in (0, 90, 180, 270))
    text = "speed,power_kw,ct\n1,-6,-0.1\n2.5,-6,0.1\n12,3000,0.6\n21.43,2990,0.1\n"
    wind = wind_of(tmp_path, rose=rose, turbine=text)
    assert wind.energy_mwh == pytest.approx([8760 * (3 - 0.006) / 2])
    assert wind.turbine.thrust.values.min() == 0
    assert "its curve ends at 21.43 m/s" in said(wind)
    assert not wind_of(tmp_path, turbine=text + "25,2990,0.1\n").warnings
    with pytest.raises(InputError, match="more than an idle turbine draws"):
        wind_of(tmp_path, turbine=text.replace("-6", "-999", 1))


@pytest.mark.parametrize(
    "text",
    [
        "performance:\n  generator_efficiency: 0.9\n  Cp_curve: {Cp_wind_speeds: [4, 10, 20], Cp_values: CP}",
        "generator_efficiency: 0.9\npower_thrust_table: {wind_speed: [4, 10, 20], power: CP, thrust: [1, 1, 1]}",
    ],
)
def test_cp_is_interpolated_and_not_the_power(tmp_path, text):
    turbine = (".yaml", "rotor_diameter: 100\n" + text.replace("CP", "[0.3, 0.5, 0.05]"))
    expected_mw = 0.9 * 0.4 * 0.5 * 1.225 * np.pi * 50**2 * 7**3 / 1e6
    assert wind_of(tmp_path, turbine=turbine).turbine.power_mw.at(7) == pytest.approx(expected_mw, rel=1e-4)
    larger = wind_of(tmp_path, turbine=turbine, rotor_diameter_m=120)
    assert larger.turbine.power_mw.at(7) == pytest.approx(1.44 * expected_mw, rel=1e-4)
    assert not larger.warnings


def wtg(*modes):
    tables = "".join(
        f'<PerformanceTable AirDensity="{density}"><Comments>{name}</Comments><DataTable>'
        + "".join(
            f'<DataPoint WindSpeed="{speed}" PowerOutput="{power_mw * 1e6}" ThrustCoEfficient="0.7"/>'
            for speed, power_mw in ((3, 0), (12, rated_mw), (25, rated_mw))
        )
        + "</DataTable></PerformanceTable>"
        for name, density, rated_mw in modes
    )
    return ".wtg", f'<WindTurbineGenerator RotorDiameter="110">{tables}</WindTurbineGenerator>'


MODES = wtg(("Night mode", 1.225, 2), ("Standard mode", 1.1, 2.9), ("Standard mode", 1.225, 3))


@pytest.mark.parametrize(("mode", "rated_mw"), [("standard mode", 3), ("Standard", 3), (2, 2.9), ("Night mode", 2)])
def test_a_mode_by_name_or_number(tmp_path, mode, rated_mw):
    wind = wind_of(tmp_path, turbine=MODES, mode=mode)
    assert wind.turbine.rated_mw == rated_mw
    assert not wind.warnings


def test_a_mode_that_is_left_open_unknown_or_doubtful(tmp_path):
    assert 'its table 1 ("Night mode", 1.225 kg/m³) is read' in said(wind_of(tmp_path, turbine=MODES))
    with pytest.raises(InputError, match=r'"mode" is none of its tables: 1 \("Night mode"'):
        wind_of(tmp_path, turbine=MODES, mode="mode")
    numbered = wtg(("Mode 0", 1.225, 3), ("Mode 1", 1.225, 2))
    assert wind_of(tmp_path, turbine=numbered, mode=0).turbine.rated_mw == 3
    assert 'For "Mode 1", give that name' in said(wind_of(tmp_path, turbine=numbered, mode=1))


@pytest.mark.parametrize("sign", ".,")
def test_thousands_in_a_curve_of_whole_kilowatts(tmp_path, sign):
    text = f"Wind speed\tPower (kW)\n3\t0\n5\t850\n7\t1{sign}476\n12\t3{sign}000\n25\t3{sign}000\n"
    assert wind_of(tmp_path, turbine=text).turbine.power_mw.values.tolist() == pytest.approx([0, 0.85, 1.476, 3, 3])
