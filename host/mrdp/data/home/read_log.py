"""What is said about a house's data as it is read."""

from dataclasses import dataclass, field


@dataclass
class ReadLog:
    """Warnings, and the facts of how it was read, each under its topic."""

    warnings: list[str] = field(default_factory=list)
    details: list[tuple[str, str]] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def record(self, topic: str, detail: str) -> None:
        if (topic, detail) not in self.details:
            self.details.append((topic, detail))
