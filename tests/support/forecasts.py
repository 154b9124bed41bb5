"""Made-up MOS files, in both of IEM's layouts. A row is (runtime, ftime, knots), in UTC."""

from datetime import timedelta

LEADS = (*range(6, 61, 3), 66, 72)


def rows_of(first, days, knots=lambda issued, valid: issued.day + valid.hour // 3, every=6):
    issues = [first + timedelta(hours=hours) for hours in range(0, 24 * days, every)]
    pairs = [(issued, issued + timedelta(hours=lead)) for issued in issues for lead in LEADS]
    return [(issued, valid, knots(issued, valid)) for issued, valid in pairs]


def todays(rows, station="KPIT", model="GFS"):
    lines = [f"{issued},{valid},{model},31,{knots:.1f},{station}" for issued, valid, knots in rows]
    return "\n".join(["runtime,ftime,model,tmp,wsp,station", *lines, ""]).encode()


def older(rows, station="KPIT", model="GFS"):
    lines = [f"{station},{model},{issued}+00,{valid}+00,31,{knots}," for issued, valid, knots in rows]
    return "\n".join(["station,model,runtime,ftime,tmp,wsp", *lines, ""]).encode()
