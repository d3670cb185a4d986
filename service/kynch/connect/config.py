"""What the connector's file may say. `config_file` reads it."""

import re
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from kynch.connect.quantities import LIMITS
from kynch.tabular.quality import QualityScheme
from kynch.tabular.units import Scale

SPARKPLUG = "spBv1.0"
MOST_TAGS = 1_000

_LONGEST_SOURCE = 200
_NODE_ID = re.compile(r"(ns=\d{1,5};|nsu=[^;]+;)?(i=\d{1,10}|s=.+|g=[-\da-fA-F]{36}|b=\S+)")
_TOPIC_FILTER = re.compile(r"((\+|[^/+#]*)/)*(#|\+|[^/+#]*)")
_SPARKPLUG_TOPIC = re.compile(r"spBv1\.0/[^/+#]+/(\+|[ND](DATA|BIRTH))/[^/+#]+(/[^/+#]+)?")


def _url(*schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        # No message repeats the URL, which may hold a password.
        if "@" in url:
            raise ValueError("it must not hold a user or a password; they have keys of their own")
        try:
            parts = urlsplit(url)
            usable = parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
        except ValueError:
            usable = False
        if not usable or " " in url or "?" in url:
            raise ValueError(f"write it as {' or '.join(f'{s}://HOST:PORT' for s in schemes)}")
        return url

    return AfterValidator(check)


def _one_line(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("it must be one line of text, and not empty")
    return text


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return Path(info.context or "") / path


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path


def _node_id(text: str) -> str:
    if not _NODE_ID.fullmatch(text):
        raise ValueError(f"{text!r} is not a node id such as ns=2;s=FIT101.PV or ns=3;i=1001")
    return text


Text = Annotated[str, Field(max_length=1_000), AfterValidator(_one_line)]
Name = Annotated[str, Field(max_length=_LONGEST_SOURCE), AfterValidator(_one_line)]
TankId = Annotated[Name, BeforeValidator(lambda tank: str(tank) if type(tank) is int else tank)]
NodeId = Annotated[Text, AfterValidator(_node_id)]
File = Annotated[Path, Field(strict=False), AfterValidator(_beside_the_file)]
ExistingFile = Annotated[File, AfterValidator(_existing)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Read(Section):
    """A tag of the control system, and what it measures."""

    quantity: str
    unit: Text | None = None
    tank: TankId | None = None
    source: Name | None = None
    average_seconds: float | None = Field(None, ge=1, le=3600)

    @field_validator("quantity")
    @classmethod
    def _is_measured(cls, quantity: str) -> str:
        if quantity not in LIMITS:
            raise ValueError(f"{quantity!r} is not a quantity; use one of {', '.join(LIMITS)}")
        return quantity

    @field_validator("unit")
    @classmethod
    def _suits_the_quantity(cls, unit: str, info: ValidationInfo) -> str:
        if "quantity" in info.data:
            Scale.of(info.data["quantity"], unit)
        return unit

    @property
    def address(self) -> str:
        raise NotImplementedError

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.quantity, self.unit) if self.unit else Scale()

    @cached_property
    def labels(self) -> dict[str, str]:
        """What each record says besides its time and value."""
        source = self.source or self.address[-_LONGEST_SOURCE:].strip()
        return {"source": source} | ({"tank": self.tank} if self.tank else {})

    @cached_property
    def series(self) -> str:
        """What tells this tag's values from another's in the service."""
        return "\n".join([self.quantity, *self.labels.values()])


class MqttRead(Read):
    topic: Text
    metric: Text | None = Field(None, validate_default=True)
    tag: Text | None = None
    path: Text | None = None
    time_path: Text | None = None
    quality: QualityScheme | None = None

    @field_validator("topic")
    @classmethod
    def _is_a_filter(cls, topic: str) -> str:
        if topic.startswith(f"{SPARKPLUG}/") and not _SPARKPLUG_TOPIC.fullmatch(topic):
            raise ValueError(
                f"write {SPARKPLUG}/GROUP/DDATA/NODE/DEVICE or {SPARKPLUG}/GROUP/NDATA/NODE"
            )
        if not _TOPIC_FILTER.fullmatch(topic):
            raise ValueError("+ stands for a whole level of a topic, and # for the last levels")
        return topic

    @field_validator("metric", "tag", "path", "time_path")
    @classmethod
    def _suits_the_topic(cls, text: str | None, info: ValidationInfo) -> str | None:
        if "topic" in info.data:
            sparkplug = info.data["topic"].startswith(f"{SPARKPLUG}/")
            if (text is not None) != (sparkplug == (info.field_name == "metric")):
                raise ValueError("a Sparkplug topic takes metric; any other may take tag and path")
        return text

    @property
    def address(self) -> str:
        return " ".join(filter(None, (self.topic, self.metric, self.path, self.tag)))


class OpcuaRead(Read):
    node: NodeId
    repeat_seconds: float | None = Field(None, ge=1, le=86_400)

    @property
    def address(self) -> str:
        return self.node


class OpcuaWrite(Section):
    node: NodeId
    field: Text
    unit: Text | None = None

    @field_validator("unit")
    @classmethod
    def _suits_the_field(cls, unit: str, info: ValidationInfo) -> str:
        if "field" in info.data:
            Scale.of(info.data["field"].removesuffix(".value"), unit)
        return unit

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.field.removesuffix(".value"), self.unit) if self.unit else Scale()


class Kynch(Section):
    url: Annotated[Text, _url("http", "https")]
    plant: str
    spool: File
    spool_values: int = Field(2_000_000, ge=1_000, le=100_000_000)
    publish_seconds: float = Field(60, ge=0.1, le=86_400)
    key_file: ExistingFile | None = None
    ca_file: ExistingFile | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_a_spool(cls, keys: Any) -> Any:
        return {"spool": f"{keys.get('plant')}-spool.db"} | keys if isinstance(keys, dict) else keys

    @field_validator("plant")
    @classmethod
    def _is_an_id(cls, plant: str) -> str:
        if not re.fullmatch(r"[\w.-]{1,64}", plant, re.ASCII) or not plant.strip("."):
            raise ValueError("a plant's id has up to 64 letters, digits, dots, - and _")
        return plant


class Mqtt(Section):
    url: Annotated[Text, _url("mqtt", "mqtts")]
    client_id: Name | None = None
    publish: Text | None = None
    rebirth: bool = True
    username: Text | None = None
    password_file: ExistingFile | None = None
    ca_file: ExistingFile | None = None
    certificate: ExistingFile | None = None
    private_key: ExistingFile | None = None
    read: list[MqttRead] = Field([], max_length=MOST_TAGS)

    @field_validator("publish")
    @classmethod
    def _is_one_topic(cls, topic: str) -> str:
        if "+" in topic or "#" in topic:
            raise ValueError("a topic to publish on has no + or #")
        return topic

    @field_validator("ca_file", "certificate", "private_key")
    @classmethod
    def _goes_with_tls(cls, path: Path, info: ValidationInfo) -> Path:
        if urlsplit(info.data.get("url", "mqtts://")).scheme != "mqtts":
            raise ValueError("it is for TLS, so the url must start with mqtts://")
        return path


class Opcua(Section):
    url: Annotated[Text, _url("opc.tcp")]
    security: Literal["None", "Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = (
        "None"
    )
    server_certificate: ExistingFile | None = Field(None, validate_default=True)
    certificate: File | None = Field(None, validate_default=True)
    private_key: File | None = Field(None, validate_default=True)
    username: Text | None = None
    password_file: ExistingFile | None = None
    sample_seconds: float = Field(0.1, ge=0, le=3600)
    read: list[OpcuaRead] = Field([], max_length=MOST_TAGS)
    write: list[OpcuaWrite] = Field([], max_length=MOST_TAGS)

    @field_validator("server_certificate", "certificate", "private_key")
    @classmethod
    def _goes_with_security(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        security = info.data.get("security")
        if security == "None" and path is not None:
            raise ValueError('it has no effect without security = "Basic256Sha256"')
        if security not in (None, "None") and path is None:
            raise ValueError(f"it is required with {security}")
        return path


class Config(Section):
    kynch: Kynch
    mqtt: Mqtt | None = None
    opcua: Opcua | None = None

    @property
    def reads(self) -> dict[str, Read]:
        """Each tag, by its key in the file."""
        links = {"mqtt": self.mqtt, "opcua": self.opcua}
        return {
            f"{name}.read[{number}]": read
            for name, link in links.items()
            for number, read in enumerate(link.read if link else [], 1)
        }

    @property
    def writes(self) -> dict[str, OpcuaWrite]:
        writes = self.opcua.write if self.opcua else []
        return {f"opcua.write[{number}]": write for number, write in enumerate(writes, 1)}

    @property
    def advises(self) -> bool:
        return bool(self.writes or (self.mqtt and self.mqtt.publish))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.reads and not self.advises:
            raise ValueError("it has no mqtt.read, mqtt.publish, opcua.read or opcua.write")
        series: dict[str, str] = {}
        for key, read in self.reads.items():
            if (first := series.setdefault(read.series, key)) != key:
                raise ValueError(f"{key}: it has the quantity, tank and source of {first}")
        nodes = {read.address: key for key, read in self.reads.items()}
        for key, write in self.writes.items():
            if (first := nodes.setdefault(write.node, key)) != key:
                raise ValueError(f"{key}.node: it is also the node of {first}")
        for name, link in {"mqtt": self.mqtt, "opcua": self.opcua}.items():
            if link and link.password_file and not link.username:
                raise ValueError(f"{name}.username: it is required with password_file")
            if link and link.private_key and not link.certificate:
                raise ValueError(f"{name}.certificate: it is required with private_key")
        return self
