"""Starts what runs beside the service, as the site asks: its feeds, its page and MQTT."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

from mrdp.live.inbox import Inbox, Integration
from mrdp.live.integrations.feeds.sources import ForecastSources, PriceSources
from mrdp.live.integrations.feeds.topics import TopicSource
from mrdp.live.integrations.feeds.worker import FeedWorker
from mrdp.live.integrations.home_assistant import HomeAssistantPublisher
from mrdp.live.web.server import PageServer
from mrdp.site import Site


def start_integrations(site: Site, folder: Path, inbox: Inbox) -> list[Integration]:
    """The prices and the forecast that were kept in `folder` are in the inbox when this returns."""
    mqtt = site.mqtt
    if not (mqtt and mqtt.allow_commands):
        # Or a pause or reserve that was set while commands were allowed could never be undone.
        inbox.set_paused(False)
        inbox.set_reserve(site.battery.reserve_kwh)
    sources = [
        *PriceSources(site, folder, inbox).sources,
        *ForecastSources(site, folder, inbox).sources,
    ]
    integrations: list[Integration] = []
    with ExitStack() as on_failure:

        def add(integration: Integration) -> None:
            integrations.append(integration)
            on_failure.callback(integration.close)

        publisher = HomeAssistantPublisher(mqtt, inbox) if mqtt else None
        if site.page.enabled:
            feeds = [feed for feed in (site.tariff.feed, site.pv.feed) if feed and feed.name]
            add(PageServer(site.page, tuple(feed.definition["credit"] for feed in feeds)))
        for source in sources:
            add(worker := FeedWorker(source, inbox))
            if publisher and isinstance(source, TopicSource):
                publisher.connection.listen(source.topic, partial(_pass_on, source, worker))
        if publisher:
            add(publisher)
            publisher.connection.start()
        on_failure.pop_all()
    return integrations


def _pass_on(source: TopicSource, worker: FeedWorker, payload: bytes, is_retained: bool) -> None:
    source.receive(payload)
    worker.wake()
