"""Timestamps by plain arithmetic, as a board has no `datetime`, and its epoch may not be 1970."""

_DAY_S = 86400
_MONTH_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def parse_s(text: str) -> int:
    """UTC seconds of `2027-05-03T12:00:00.000+02:00`. Without an offset it is a ValueError."""
    if len(text) < 17 or text[4] + text[7] + text[13] != "--:" or text[10] not in "T ":
        raise ValueError("no stamp")
    year = _parse_number(text[:4], 1970, 2099)
    month = _parse_number(text[5:7], 1, 12)
    day = _parse_number(text[8:10], 1, _days_in(year, month))
    seconds = 3600 * _parse_number(text[11:13], 0, 23) + 60 * _parse_number(text[14:16], 0, 59)
    zone = text[16:]
    if zone[0] == ":":
        seconds += _parse_number(zone[1:3], 0, 59)
        zone = zone[3:]
        if zone[:1] == ".":
            zone = zone[1:].lstrip("0123456789")
    days = _days_before(year) + sum(_days_in(year, m) for m in range(1, month)) + day - 1
    return days * _DAY_S + seconds - _offset_s(zone)


def parse_http_date_s(text: str) -> int:
    """UTC seconds of `Mon, 03 May 2027 15:10:00 GMT`, in either letter case."""
    _, day, month_name, year, time, _ = text.lower().split()
    month = _MONTH_NAMES.split().index(month_name) + 1
    return parse_s(f"{year}-{month:02}-{day}T{time}Z")


def format_s(utc_s: int) -> str:
    days, seconds = divmod(utc_s, _DAY_S)
    year, month = 1970 + days // 366, 1
    while _days_before(year + 1) <= days:
        year += 1
    days -= _days_before(year)
    while days >= _days_in(year, month):
        days -= _days_in(year, month)
        month += 1
    time = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{year}-{month:02}-{days + 1:02}T{time}Z"


def _offset_s(zone: str) -> int:
    if zone == "Z":
        return 0
    digits = zone[1:].replace(":", "")
    if len(digits) != 4 or zone[0] not in "+-":
        raise ValueError("no offset")
    size_s = 3600 * _parse_number(digits[:2], 0, 14) + 60 * _parse_number(digits[2:], 0, 59)
    return -size_s if zone[0] == "-" else size_s


def _parse_number(digits: str, lowest: int, highest: int) -> int:
    if digits.strip("0123456789") or not lowest <= int(digits) <= highest:
        raise ValueError("out of range")
    return int(digits)


# Every fourth year is a leap year from 1901 to 2099.
def _days_before(year: int) -> int:
    return 365 * (year - 1970) + (year - 1969) // 4


def _days_in(year: int, month: int) -> int:
    return 29 if month == 2 and year % 4 == 0 else _MONTH_DAYS[month - 1]
