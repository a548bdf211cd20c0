"""What English abbreviations and signs stand for. All are in small letters, without their last full stop."""

from typing import NamedTuple


class Currency(NamedTuple):
    unit: str
    units: str
    cent: str = ""
    cents: str = ""


def _table(text: str) -> dict[str, list[str]]:
    """From entries like `dr: doctor, drive;`."""
    entries = (entry.split(":") for entry in text.split(";"))
    return {short.strip(): [way.strip() for way in ways.split(",")] for short, ways in entries}


CURRENCIES = {
    "$": Currency("dollar", "dollars", "cent", "cents"),
    "£": Currency("pound", "pounds", "penny", "pence"),
    "€": Currency("euro", "euros", "cent", "cents"),
    "¥": Currency("yen", "yen"),
    "₹": Currency("rupee", "rupees"),
}
SCALES = {"k": "thousand", "m": "million", "bn": "billion", "b": "billion", "tn": "trillion"}
MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
SIGNS = _table("""
    %: percent; &: and; +: plus; =: equals, is; @: at; #: number, hash, pound; °: degrees, degree; ×: times, by;
    ¢: cents, cent; §: section; ±: plus or minus
""")

ABBREVIATIONS = _table("""
    mr: mister; mrs: missus; ms: miz, miss; dr: doctor, drive; prof: professor; st: saint, street; mt: mount;
    jr: junior; sr: senior, sister; sgt: sergeant; lt: lieutenant; capt: captain; rd: road; ave: avenue;
    blvd: boulevard; dept: department; govt: government; ltd: limited; inc: incorporated; corp: corporation;
    etc: et cetera; vs: versus; approx: approximately; e.g: for example; i.e: that is; ok: okay; ft: feet, foot, fort;
    feb: february; apr: april; aug: august; sept: september; oct: october; nov: november; dec: december;
    km: kilometers, kilometer; cm: centimeters, centimeter; kg: kilograms, kilogram, kilos, kilo;
    mg: milligrams, milligram; ml: milliliters, milliliter; lb: pounds, pound; lbs: pounds; oz: ounces, ounce;
    mph: miles per hour, miles an hour; hz: hertz; khz: kilohertz; hrs: hours
""")
WITH_STOP = _table("""
    jan: january; mar: march; jun: june; jul: july; sep: september; mon: monday; tue: tuesday; tues: tuesday;
    wed: wednesday; thu: thursday; thurs: thursday; fri: friday; gen: general; col: colonel; rev: reverend;
    gov: governor; sen: senator; rep: representative; hon: honorable; co: company; fig: figure; vol: volume;
    ch: chapter; pp: pages; v: versus
""")
"""Without their full stop, these are other words."""
BEFORE_NAMES = frozenset({"mr", "mrs", "ms", "dr", "prof", "st", "mt", "sgt", "lt", "capt", "gen", "col", "rev", "vs"})
"""The full stop after these seldom ends a sentence."""
AFTER_NUMBERS = ABBREVIATIONS | _table("""
    am: a m; pm: p m; a.m: a m; p.m: p m; k: thousand; m: meters, meter, million, minutes; bn: billion; x: times, by;
    mm: millimeters, millimeter; g: grams, gram; l: liters, liter; mi: miles, mile; h: hours, hour; hr: hours, hour;
    min: minutes, minute; s: seconds, second; sec: seconds, second; ms: milliseconds, millisecond; p: pence;
    db: decibels; kb: kilobytes; mb: megabytes; gb: gigabytes
""")
