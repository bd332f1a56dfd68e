"""The API's messages, as a server describes them through gRPC's reflection.

So the package has no generated code, which would tie it to one release of protobuf, and a problem may use every key
that its server knows.
"""

import functools
import re
from collections.abc import Callable, Iterable
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

SERVICE = "leeway.v1.LeewayService"
REFLECTION = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"


def read_classes(ask: Callable[[bytes], bytes]) -> dict[str, Any]:
    """The class of each message, by its short name. `ask` makes one exchange with the reflection service."""
    # Field 4 is `file_containing_symbol` in a request. In a response it is a list of files, like a FileDescriptorSet.
    envelope = descriptor_pb2.FileDescriptorProto(name="envelope.proto", syntax="proto3", message_type=[
        {"name": "Envelope", "field": [{"name": "body", "number": 4, "type": "TYPE_BYTES"}]}])
    wrap = _make_classes(descriptor_pb2.FileDescriptorSet(file=[envelope]).SerializeToString())["Envelope"]
    return _make_classes(wrap.FromString(ask(wrap(body=SERVICE.encode()).SerializeToString())).body)


@functools.cache
def _make_classes(file_set: bytes) -> dict[str, Any]:
    """They stay out of the global pool, where a user's own stubs have the same names."""
    files = {file.name: file for file in descriptor_pb2.FileDescriptorSet.FromString(file_set).file}
    pool, classes = descriptor_pool.DescriptorPool(), {}
    # The first is new in protobuf 4.22, and the second is gone from 6.
    make_class = getattr(message_factory, "GetMessageClass", None) or message_factory.MessageFactory(pool).GetPrototype

    def add(name: str) -> None:
        if (file := files.pop(name, None)) is not None:
            for dependency in file.dependency:
                add(dependency)
            pool.AddSerializedFile(file.SerializeToString())
            for short_name, message_type in pool.FindFileByName(name).message_types_by_name.items():
                classes[short_name] = make_class(message_type)

    for name in list(files):
        add(name)
    return classes


def is_repeated(field: Any) -> bool:
    # protobuf 7 has only the first, and 4 only the second.
    return bool(field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED)


def is_map(field: Any) -> bool:
    return field.message_type is not None and bool(field.message_type.GetOptions().map_entry)


def is_alternative(field: Any) -> bool:
    """Whether the field is in a oneof, other than the one that stands for `optional`."""
    return field.containing_oneof is not None and not field.containing_oneof.name.startswith("_")


def find_name(typed: object, names: Iterable[str]) -> str | None:
    """As in a problem file, case, hyphens, underscores and spaces do not count."""
    letters = re.sub("[-_ ]", "", str(typed)).lower()
    return next((name for name in names if name.replace("_", "").lower() == letters), None)


def short_names(enum_type: Any) -> dict[str, int]:
    """The values by the names that problem files use, without the unspecified one."""
    prefix = len(enum_type.values[0].name.removesuffix("UNSPECIFIED"))
    return {value.name[prefix:].lower(): value.number for value in list(enum_type.values)[1:]}
