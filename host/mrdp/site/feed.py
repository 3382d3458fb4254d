"""Where a live home's prices and PV forecast come from: a service, or an MQTT topic."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self
from urllib.parse import urlsplit

from pydantic import field_validator, model_validator

from mrdp.feed_schema import FeedDefinition, FeedKeys, KeyRule
from mrdp.site.checks import Section, between, suggest
from mrdp.site.feed_definitions import feed_definitions
from mrdp.site.network import PrivateFile, Topic, is_loopback

_SYMBOLS = {"€": "EUR", "£": "GBP", "EURO": "EUR"}


class Feed(Section):
    """A feed's table in the site file. The keys that only its service has go in `settings`."""

    GIVES: ClassVar[tuple[str, ...]]

    name: str | None = None
    topic: Topic | None = None
    url: str | None = None
    token_file: PrivateFile | None = None
    settings: tuple[tuple[str, str | float], ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _collect_settings(cls, written: object) -> object:
        if isinstance(written, str) and written.lower() in feed_definitions():
            raise ValueError(f'must be a table, as in feed = {{ name = "{written}" }}')
        if not isinstance(written, Mapping):
            return written
        table = {cls._key(str(key)): value for key, value in written.items()}
        if isinstance(settings := table.pop("settings", ()), tuple):  # From `Site.replace`
            table = dict(settings) | table
        names = [name for name, each in feed_definitions().items() if each["gives"] in cls.GIVES]
        if ("name" in table) == ("topic" in table):
            raise ValueError(f"needs either a name ({', '.join(names)}) or an MQTT topic")
        if "topic" in table:
            if others := sorted(set(table) - {"topic"}):
                raise ValueError(f"a topic takes no other key; remove {', '.join(others)}")
            return table
        name = table["name"] = re.sub(r"[ ._]", "-", str(table["name"]).strip().lower())
        if name not in names:
            raise ValueError(f"unknown name {name!r}; {suggest(name, names)}")
        rules = feed_definitions()[name]["keys"]
        known = [*rules, *(key for key in cls._known_keys() if key not in ("settings", "topic"))]
        _check_keys(table, known, name)
        table["settings"] = tuple(
            (key, _check_setting(key, table.pop(key, rule.get("default")), rule))
            for key, rule in rules.items()
            if key in table or not rule.get("optional")
        )
        return table

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        is_plain = re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./-]*)?", url, re.ASCII)
        if not is_plain or not parts.hostname or parts.port == 0:
            raise ValueError('must be such as "https://host", with no password or query')
        return url.rstrip("/")

    @model_validator(mode="after")
    def _check_token(self) -> Self:
        if self.name and self.token_file and "token" not in self.definition:
            raise ValueError(f"{self.title} takes no token; remove token_file")
        return self

    @property
    def definition(self) -> FeedDefinition:
        """Its file from `shared_spec/feeds`, with the site's own `url`."""
        assert self.name is not None
        definition = feed_definitions()[self.name]
        return {**definition, "url": self.url or definition["url"]}

    @property
    def title(self) -> str:
        return self.definition["title"] if self.name else f"the topic {self.topic}"

    @property
    def is_private(self) -> bool:
        """Whether a token can be sent to it safely: over HTTPS, or to this computer."""
        parts = urlsplit(self.definition["url"])
        return parts.scheme == "https" or is_loopback(parts.hostname or "")


class PvFeed(Feed):
    GIVES = ("W", "W/m2")


class PriceFeed(Feed):
    """`exchange_rate` is what one unit of the service's currency is in the site's."""

    GIVES = ("wholesale", "retail")

    exchange_rate: Annotated[float, between(0.001, 100_000)] | None = None

    @property
    def gives(self) -> str | None:
        return self.definition["gives"] if self.name else None

    @property
    def export_settings(self) -> FeedKeys | None:
        """The keys for export prices, if they are a product of their own that the site names."""
        keys, renamed = dict(self.settings), self.definition.get("export_keys", {})
        if not (renamed and all(keys[key] for key in renamed.values())):
            return None
        # An optional key describes the import meter alone.
        rules = self.definition["keys"]
        return {key: keys[renamed.get(key, key)] for key in keys if not rules[key].get("optional")}

    def check_currency(self, currency: str | None) -> None:
        own = self.definition.get("currency") if self.name else None
        label = (currency or "").upper()
        if own and label and _SYMBOLS.get(label, label) != own and self.exchange_rate is None:
            raise ValueError(
                f"tariff.feed: {self.title}'s prices are in {own}, and the site's currency is "
                f"{currency}. Give exchange_rate, the {currency} for one {own}."
            )


def token_variable(name: str) -> str:
    return f"MRDP_{name.upper().replace('-', '_')}_TOKEN"


def _check_keys(table: dict[str, Any], known: list[str], name: str) -> None:
    for key in table:
        if key in ("token", "key", "api_key", "access_token"):
            raise ValueError(
                f"a token does not belong in the site file; remove {key}, and put the token "
                f"in the environment variable {token_variable(name)} or in a token_file"
            )
        if key not in known:
            raise ValueError(f"unknown key {key!r}; {suggest(key, known)}")


def _check_setting(key: str, value: object, rule: KeyRule) -> str | float:
    choices = rule.get("choices", [])
    example = choices[0] if choices else rule.get("example")
    if value is None:
        raise ValueError(f"{key} is required, as in {key} = {example!r}".replace("'", '"'))
    if "range" in rule:
        try:
            return float(between(*rule["range"]).func(value))  # type: ignore[call-arg]
        except ValueError as error:
            raise ValueError(f"{key} {error}") from None
    text = str(value).strip()
    if choices:
        for choice in choices:
            if choice.lower() == text.lower().removeprefix("_"):
                return choice
        raise ValueError(f"{key} must be one of {', '.join(choices)}, not {value!r}")
    if text != rule.get("default") and not re.fullmatch(rule["pattern"], text):
        raise ValueError(f'{key} must be such as "{example}", not {value!r}')
    return text
