"""Collects the messages about a house's data as it is read."""

from dataclasses import dataclass, field


@dataclass
class ReadLog:
    """Warnings, and (topic, detail) pairs that say how the data was read. Each is kept once."""

    warnings: list[str] = field(default_factory=list)
    details: list[tuple[str, str]] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def record(self, topic: str, detail: str) -> None:
        if (topic, detail) not in self.details:
            self.details.append((topic, detail))
