"""Tables of targets, as people and spreadsheets write them."""

from pathlib import Path

import pytest

import guidance
from guidance.formats import target_list


def read(text, encoding="utf-8"):
    Path("stars.csv").write_bytes(text.encode(encoding))
    return target_list.read("stars.csv")


@pytest.mark.parametrize(
    "text",
    [
        "name,ra_deg,dec_deg,hold_s\nM 31,10.625,-0.5,1200\n",
        "Tonight\r\n\r\nTarget;Right Ascension (°);Declination (°);Hold (min)\r\n"
        "M 31;10,625;−0,5;20\r\n;;;",
        "name;ra;dec;hold\nM 31;10,625;-0,5;1.200\n",
        'ID,Dec,RA,Name,exposure\n7,-00:30:00,00:42:30,"M 31","1,200"\n',
        "# object\tRAJ2000\tDEJ2000\tduration\n# a remark\nM 31\t00 42 30.0\t-00 30 00\t00:20:00\n",
        "name,ra,dec,hold\nM 31,0h42m30s,-0°30'00\",20 min\n",
        "name,ra,dec,hold\n,h,deg,min\nM 31,0.70833333333,-0.5,20\nTotal,,,20\n",
        'name  ra [deg]  dec [deg]  hold [h]\n"M 31"  10.625  -.5  0.33333333333\n',
        "| name | ra | dec | hold |\n|---|---|---|---|\n| M 31 | 10.625 | -0.5 | 1200 |\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_one_target_in_many_spellings(text, encoding):
    (star,) = read(text, encoding)
    assert (star.name, star.hold, star.window) == ("M 31", pytest.approx(1200), None)
    assert star.direction == pytest.approx(guidance.star(10.625, -0.5), abs=1e-9)


def test_windows():
    text = "name,ra,dec,window_start,window_end\nA,1,2,60,2027-03-01T07:00:00\nB,1,2,,\n"
    assert [star.window for star in read(text)] == [(60.0, "2027-03-01T07:00:00"), None]


def test_right_ascensions_that_might_be_hours_are_noted(caplog):
    read("name,ra,dec\nA,1,2\nB,12,2\nC,23.5,2\n")
    assert "name the column ra_h" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,1,2,3\n", "line 1: no line names the columns"),
        ("name,ra,dec\n", "no targets"),
        ("name,ra,dec,hold\nA,1,2,3\nB,1", "line 3: has 2 values"),
        ("name,ra,dec,hold\nA,1,5,2,3\n", "line 2: has 5 values"),
        ("name,ra,dec\nA,1,95\n", "line 2: dec_deg: is 95"),
        ("name,ra,dec\nA,nan,5\n", "line 2: ra: 'nan' cannot be read"),
        ("name,ra,dec\n,1,5\n", "line 2: name: is empty"),
        ("name,ra,dec\nA,1:75:00,5\n", "60 minutes"),
        ("name,ra,dec,hold\nA,1,5,10:00\n", "hours and minutes, or minutes and seconds"),
        ("name,ra,dec,hold (orbits)\nA,1,5,10\n", "unit of the column"),
        ("name,ra,dec,hold_orbits\nA,1,5,10\n", "unit of the column"),
        ("name,ra,dec,ra_h\nA,1,5,10\n", "are both ra"),
    ],
)
def test_faults_name_their_line(text, message):
    with pytest.raises(guidance.InputError, match=message):
        read(text)
