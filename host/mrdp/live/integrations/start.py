"""Starts what runs beside the service, as the site asks: its feeds, its page and MQTT."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

from mrdp.errors import InputError
from mrdp.live.drivers.mqtt import Relay
from mrdp.live.drivers.mqtt_readings import TopicReadings
from mrdp.live.inbox import Inbox, Integration
from mrdp.live.integrations.feeds.sources import ForecastSources, PriceSources
from mrdp.live.integrations.feeds.topics import TopicSource
from mrdp.live.integrations.feeds.worker import FeedWorker
from mrdp.live.integrations.home_assistant import HomeAssistantPublisher
from mrdp.live.timer import Timer
from mrdp.live.web.server import PageServer
from mrdp.site import Site
from mrdp.site.inverter import BY_MQTT


def start_integrations(site: Site, folder: Path, inbox: Inbox, timer: Timer) -> list[Integration]:
    """The prices and the forecast that were kept in `folder` are in the inbox when this returns."""
    mqtt, reads_topics = site.mqtt, site.inverter.model == BY_MQTT
    if reads_topics and mqtt is None:
        raise InputError('model = "mqtt" needs a broker under [mqtt] in the site file.')
    if not (mqtt and mqtt.allow_commands):
        # A command from when they were allowed could otherwise never be undone.
        inbox.set_paused(False)
        inbox.set_reserve(site.battery.reserve_kwh)
    sources = [
        *PriceSources(site, folder, inbox).sources,
        *ForecastSources(site, folder, inbox).sources,
    ]
    profile = site.inverter.profile
    integrations: list[Integration] = []
    with ExitStack() as on_failure:

        def keep(integration: Integration) -> None:
            integrations.append(integration)
            on_failure.callback(integration.close)

        assistant = HomeAssistantPublisher(mqtt, inbox) if mqtt else None
        if site.page.enabled:
            feeds = [feed for feed in (site.tariff.feed, site.pv.feed) if feed and feed.name]
            keep(PageServer(site.page, tuple(feed.definition["credit"] for feed in feeds)))
        if mqtt and (reads_topics or (profile and not profile.control)):
            keep(Relay(mqtt, inbox))
        if mqtt and assistant and reads_topics:
            keep(readings := TopicReadings(mqtt, site.inverter.reversed, inbox, timer))
            readings.listen_on(assistant.link)
        for source in sources:
            keep(worker := FeedWorker(source, inbox))
            if assistant and isinstance(source, TopicSource):
                assistant.link.listen(source.topic, partial(_pass_on, source, worker))
        if assistant:
            keep(assistant)
            assistant.link.start()
        on_failure.pop_all()
    return integrations


def _pass_on(source: TopicSource, worker: FeedWorker, payload: bytes, is_retained: bool) -> None:
    source.receive(payload)
    worker.wake()
