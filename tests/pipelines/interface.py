"""Prints, as JSON, what a pipeline can rely on in the plugin that GStreamer finds."""

import json

from app import Gst
from gi.repository import GObject


def describe_property(spec):
    facts = {"type": spec.value_type.fundamental.name, "flags": int(spec.flags) & 3}
    if hasattr(spec, "enum_class"):
        values = spec.enum_class.__enum_values__
        facts["values"] = {value.value_nick: number for number, value in values.items()}
    if hasattr(spec, "minimum"):
        facts["range"] = [spec.minimum, spec.maximum]
    is_plain = isinstance(spec.default_value, int | float | str)
    return facts | {"default": spec.default_value if is_plain else None}


def describe_element(factory):
    element = factory.create()
    return {
        "rank": factory.get_rank(),
        "pads": {
            pad.name_template: pad.get_caps().to_string()
            for pad in factory.get_static_pad_templates()
        },
        "properties": {spec.name: describe_property(spec) for spec in element.list_properties()},
        "signals": GObject.signal_list_names(element.__gtype__),
    }


if __name__ == "__main__":
    features = Gst.Registry.get().get_feature_list_by_plugin("hsc")
    elements = {
        feature.get_name(): describe_element(feature)
        for feature in features
        if isinstance(feature, Gst.ElementFactory)
    }
    print(
        json.dumps({"version": Gst.Plugin.load_by_name("hsc").get_version(), "elements": elements})
    )
