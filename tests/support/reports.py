"""Made-up hourly reports in each format. A report is (UTC time, knots)."""

from datetime import timedelta


def isd_line(time, knots, kind="FM-15", quality="5", wban="94823", extra=""):
    speed = round(knots * 5.1444)
    wind = f"1805{'N' if knots else 'C'}{speed:04d}{quality}"
    return f"0160725200{wban}{time:%Y%m%d%H%M}7+40485-080214{kind:5}+0367KPIT V030{wind}2200059N0160935N5{extra}"


def isd(reports, **options):
    return "".join(isd_line(*report, **options) + "\n" for report in reports).encode()


def isd_summary(day, knots):
    """The type of a group counts, and not its number."""
    groups = f"ADDOE12240{round(knots * 51.444):04d}31013405OE21240400031013565REMSOD OE322409999"
    return isd_line(day + timedelta(days=1, hours=4, minutes=59), 0, "SOD", extra=groups).encode() + b"\n"


def ghcnh(reports, header="both", codes=("N", "5", "FM15", "343")):
    titles = {"parts": "Station_ID|Year|Month|Day|Hour|Minute", "date": "STATION|DATE"}
    titles["both"] = "STATION|DATE|Year|Month|Day|Hour|Minute"
    patterns = {"parts": "%Y|%m|%d|%H|%M", "date": "%Y-%m-%dT%H:%M:00", "both": "%Y-%m-%dT%H:%M:00|%Y|%m|%d|%H|%M"}
    wind = "|".join(
        f"wind_speed{x}" for x in ("", "_Measurement_Code", "_Quality_Code", "_Report_Type", "_Source_Code")
    )
    rows = [
        f'USW00094823|{t:{patterns[header]}}|{knots * 0.5144:.1f}|{"|".join(codes)}|SNOW 2"' for t, knots in reports
    ]
    return "\n".join([f"{titles[header]}|{wind}|REM", *rows, ""]).encode()


def iem(reports, preamble=""):
    rows = [f"PIT,{time:%Y-%m-%d %H:%M},M,{knots}.00" for time, knots in reports]
    return (preamble + "\n".join(["station,valid, tmpf ,  sknt ", *rows, ""])).encode()
