"""Gain maps, depth, mattes and video, as ExifTool, libultrahdr, libheif and libavif find them."""

import io
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from files import phone_builders as phones
from files.builders import box, coded, jpeg_with, put, to_light
from files.phone_builders import PLACE, VIDEO, XMP, boxes_in
from helpers import call, dull, gap, load, tags, tool, with_one_map
from PIL import Image

import hjb_enhance as hjb
from hjb_enhance.files.read import read_stream
from hjb_enhance.files.write import write_stream

EXTENSIONS = {"HEIF": "heic", "AVIF": "avif"}


def extracted(name, tag):
    return call(tool("exiftool"), "-b", f"-{tag}", name)


def by_directory(name):
    """What XMP's directory leads to, counting back from the end. The main length is checked."""
    data = Path(name).read_bytes()
    found = tags(name, "-struct", "-XMP:all")
    entries = next(value for key, value in found.items() if key.endswith("Directory"))
    main, *later = (entry["Item"] for entry in entries)
    parts, start = {}, len(data)
    for item in reversed(later):
        start, end = start - item["Length"], start
        parts[item["Semantic"]] = data[start:end]
    assert main["Length"] in (0, start - main["Padding"])
    return parts


def hdr_light(name):
    return imagecodecs.ultrahdr_decode(Path(name).read_bytes())[..., :3].astype(float)


def boost(name):
    """How much brighter libultrahdr shows each pixel than SDR is."""
    with Image.open(name) as image:
        return hdr_light(name)[..., 1] / np.maximum(to_light(np.array(image)[..., 1] / 255), 1e-3)


def is_enhanced(source, output):
    return (
        gap(load(output), hjb.enhance(load(source))).mean()
        < 6
        < gap(load(output), load(source)).mean()
    )


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("video", [b"", VIDEO], ids=["still", "motion"])
def test_ultra_hdr_keeps_its_gain_map_and_video(ok, order, video):
    assert not ok(put("in.jpg", phones.android_jpeg(video=video, order=order)), "out.jpg").err
    assert is_enhanced("in.jpg", "out.jpg")
    gain_map = phones.gain_map_jpeg(dull())
    assert extracted("out.jpg", "MPImage2") == by_directory("out.jpg")["GainMap"] == gain_map
    assert by_directory("out.jpg").get("MotionPhoto", b"") == video
    first_size = tags("out.jpg", "-a", "-G1", "-MPImageLength")["MPImage1:MPImageLength"]
    assert Path("out.jpg").read_bytes()[first_size:] == gain_map + video
    assert np.median(boost("in.jpg")) > 1.5
    assert np.median(gap(boost("out.jpg") / boost("in.jpg"), 1)) < 0.05


def test_labels_stay_in_the_first_packet_of_long_xmp():
    picture = read_stream(io.BytesIO(phones.android_jpeg(video=VIDEO)), "in")
    metadata = picture.frames[0].metadata
    # Each of these is smaller than the directory, which would otherwise be the first to move.
    many = "".join(f"<crs:Setting{n}>{n:040}</crs:Setting{n}>" for n in range(2000)).encode()
    metadata.xmp = metadata.xmp.replace(b"</rdf:Description>", many + b"</rdf:Description>")
    write_stream(picture, result := io.BytesIO(), "out", ".jpg")
    with Image.open(put("out.jpg", result.getvalue())) as image:
        assert b"Container:Directory" in image.info["xmp"]
        assert b'hdrgm:Version="1.0"' in image.info["xmp"]
    assert extracted("out.jpg", "MPImage2") == phones.gain_map_jpeg(dull())
    assert by_directory("out.jpg")["MotionPhoto"] == VIDEO


def test_labels_in_a_second_packet_are_found(ok):
    own = (0xE1, XMP + phones.packet('xmp:Rating="4"'))
    assert not ok(put("in.jpg", phones.android_jpeg(segments=[own])), "out.jpg").err
    assert tags("out.jpg")["Rating"] == 4
    assert by_directory("out.jpg")["GainMap"] == phones.gain_map_jpeg(dull())
    with Image.open("out.jpg") as image:  # some readers look no further than the first
        assert image.info["xmp"].count(b"<rdf:Description") == 1


@pytest.mark.parametrize("options", [[], ["--strip"]])
def test_a_gain_map_with_only_isos_label(ok, options):
    label = (0xE2, phones.ISO_LABEL)
    gain_map = jpeg_with((0xE2, phones.ISO_LABEL + b"parameters"), pixels=phones.a_map(dull()))
    put("in.jpg", phones.multi_picture([label], [(0x050000, gain_map)]))
    assert not ok("in.jpg", "out.jpg", *options).err
    assert extracted("out.jpg", "MPImage2") == gain_map
    with Image.open("out.jpg") as image:
        assert ("APP2", phones.ISO_LABEL) in image.applist


@pytest.mark.parametrize("options", [[], ["--strip"]])
def test_a_gain_map_that_only_the_main_picture_names(ok, options):
    labels = (0xE1, XMP + phones.packet('hdrgm:Version="1.0"'))
    gain_map = coded("JPEG", phones.a_map(dull()))
    ok(put("in.jpg", phones.multi_picture([labels], [(0, gain_map)])), "out.jpg", *options)
    assert extracted("out.jpg", "MPImage2") == gain_map
    assert extracted("out.jpg", "XMP-hdrgm:Version") == b"1.0"


def test_a_portraits_dynamic_depth_stays(ok):
    original, depth = coded("JPEG"), coded("PNG", phones.a_map(dull()))
    parts = {"primary_image": b"", "android/original_image": original, "android/depthmap": depth}
    rows = "".join(
        f'<rdf:li><rdf:value Item:Length="{len(data)}" Item:DataURI="{name}"/></rdf:li>'
        for name, data in parts.items()
    )
    labels = (
        '<Device:Container rdf:parseType="Resource">'
        f"<Container:Directory><rdf:Seq>{rows}</rdf:Seq></Container:Directory></Device:Container>"
    )
    put("in.jpg", coded("JPEG", xmp=phones.packet("", labels)) + original + depth)
    assert not ok("in.jpg", "out.jpg").err
    assert labels.encode() in Path("out.jpg").read_bytes()
    assert Path("out.jpg").read_bytes().endswith(b"\xff\xd9" + original + depth)
    assert "depth map" in ok("in.jpg", "out.png").err


def test_apples_maps_stay_and_the_preview_goes(ok):
    assert not ok(put("in.jpg", phones.apple_jpeg()), "out.jpg").err
    assert tags("out.jpg")["NumberOfImages"] == 3
    assert extracted("out.jpg", "MPImage2") == extracted("in.jpg", "MPImage3")
    assert extracted("out.jpg", "MPImage3") == extracted("in.jpg", "MPImage4")
    assert coded("JPEG", dull()[::2, ::2]) not in Path("out.jpg").read_bytes()


def test_an_index_that_an_editor_left_stale_is_corrected(ok):
    data = phones.android_jpeg()
    tables = data.index(b"\xff\xdb")
    ok(put("in.jpg", data[:tables] + b"\xff\xfe\0\x08edited" + data[tables:]), "out.jpg")
    assert extracted("out.jpg", "MPImage2") == phones.gain_map_jpeg(dull())


@pytest.mark.parametrize("options", [[], ["--strip"]])
def test_a_depth_map_in_extended_xmp(ok, options):
    depth = np.random.default_rng(1).bytes(100_000)
    assert not ok(
        put("in.jpg", phones.jpeg_with_depth_in_xmp(depth=depth)), "out.jpg", *options
    ).err
    assert extracted("out.jpg", "DepthImage") == depth
    assert (PLACE in Path("out.jpg").read_bytes()) == (not options)


def test_an_older_motion_photo(ok):
    labels = phones.packet(f'GCamera:MicroVideo="1" GCamera:MicroVideoOffset="{len(VIDEO)}"')
    assert not ok(put("in.jpg", coded("JPEG", xmp=labels) + VIDEO), "out.jpg").err
    assert Path("out.jpg").read_bytes()[-tags("out.jpg")["MicroVideoOffset"] :] == VIDEO


def samsung_jpeg():
    bodies = {b"Image_UTC_Data": b"1700000000000", b"DualShot_DepthMap_1": b"depth"}
    return coded("JPEG") + phones.samsung_trailer(bodies | {b"MotionPhoto_Data": VIDEO})


def test_samsungs_trailer(ok):
    assert not ok(put("in.jpg", samsung_jpeg()), "out.jpg").err
    assert extracted("out.jpg", "EmbeddedVideoFile") == VIDEO
    assert tags("out.jpg")["TimeStamp"] == tags("in.jpg")["TimeStamp"]


def test_labels_without_data_go_in_silence(ok):
    data = phones.android_jpeg(video=VIDEO)
    put("in.jpg", data[: data.index(phones.gain_map_jpeg(dull()))])
    for output in ("out.jpg", "out.png"):
        assert not ok("in.jpg", output).err
        result = Path(output).read_bytes()
        assert PLACE in result
        assert not any(word in result for word in (b"hdrgm", b"MotionPhoto", b"Container", b"MPF"))


def auxiliary_pictures(name):
    """The gain map, the depth map and the matte, as a decoder gives them."""
    data = Path(name).read_bytes()
    if name.endswith("heic"):
        heif = pillow_heif.open_heif(data)
        numbers = [number for _, group in sorted(heif.info["aux"].items()) for number in group]
        return [
            np.array(image)
            for image in (*map(heif.get_aux_image, numbers), *heif.info["depth_images"])
        ]
    return [avif_item(data, row[0]) for row in links(data, b"auxl")]


def avif_item(data, number):
    """libavif decodes only the primary item, so make it that."""
    primary = b"pitm" + meta_boxes(data)[b"pitm"]
    return imagecodecs.avif_decode(data.replace(primary, primary[:-2] + number.to_bytes(2)))


def meta_boxes(data):
    return dict(boxes_in(dict(boxes_in(data))[b"meta"][4:]))


def links(data, kind):
    """Each as its source, then its targets."""
    bodies = (body for found, body in boxes_in(meta_boxes(data)[b"iref"][4:]) if found == kind)
    return [np.frombuffer(body[:2] + body[4:], ">u2").tolist() for body in bodies]


def groups(data):
    rows = boxes_in(meta_boxes(data).get(b"grpl", b""))
    return {kind: np.frombuffer(body[12:], ">u4").tolist() for kind, body in rows}


def assert_same_pictures(first, second):
    assert first
    assert sorted(each.tobytes() for each in first) == sorted(each.tobytes() for each in second)


@pytest.mark.parametrize("options", [[], ["--strip"]])
@pytest.mark.parametrize("kind", EXTENSIONS)
def test_a_portrait_keeps_its_maps(ok, kind, options):
    source, output = (f"{name}.{EXTENSIONS[kind]}" for name in ("in", "out"))
    assert not ok(put(source, phones.portrait(kind)), output, *options).err
    assert is_enhanced(source, output)
    assert len(auxiliary_pictures(output)) == 3
    assert_same_pictures(auxiliary_pictures(output), auxiliary_pictures(source))
    data = Path(output).read_bytes()
    ((tone_map, base, gain_map),) = links(data, b"dimg")
    assert base == int.from_bytes(meta_boxes(data)[b"pitm"][4:])
    assert [gain_map, base] in links(data, b"auxl")
    assert groups(data) == {b"altr": [tone_map, base]}
    assert [base, tone_map] in (row[1:] for row in links(data, b"cdsc"))
    assert not links(data, b"thmb")
    found = tags(output)
    assert "tmap" in found["CompatibleBrands"]
    assert (found["HDRGainMapVersion"], found["HDRHeadroom"], found["Rotation"]) == (
        65536,
        1.5,
        270,
    )
    assert (PLACE in data) == (not options)


@pytest.mark.parametrize("kind", EXTENSIONS)
def test_a_cropped_and_mirrored_picture_still_matches_its_maps(ok, kind):
    crop = b"clap", struct.pack(">4IiIiI", 40, 1, 32, 1, -18, 1, 8, 1)
    items = phones.portrait_items(kind, dull(), [crop, (b"imir", b"\1")])
    source, output = (f"{name}.{EXTENSIONS[kind]}" for name in ("in", "out"))
    ok(put(source, phones.portrait(kind, items=items)), output)
    data = Path(output).read_bytes()
    assert (data.count(b"clap"), data.count(b"imir"), data.count(b"irot")) == (1, 1, 0)
    assert_same_pictures(auxiliary_pictures(output), auxiliary_pictures(source))
    if kind == "HEIF":
        assert is_enhanced(source, output)
        assert load(output).shape == (32, 40, 3)
    else:  # libavif leaves the crop to its caller
        before, after = (imagecodecs.imread(name)[24:56, 10:50] for name in (source, output))
        assert gap(after, hjb.enhance(before)).mean() < 6


def views(name):
    data = Path(name).read_bytes()
    if name.endswith("heic"):
        return [np.array(view) for view in pillow_heif.open_heif(data)]
    return [avif_item(data, number) for number in groups(data)[b"ster"]]


@pytest.mark.parametrize("kind", EXTENSIONS)
def test_both_views_of_a_stereo_pair_are_enhanced_and_stay_a_pair(ok, kind):
    source, output = (f"{name}.{EXTENSIONS[kind]}" for name in ("in", "out"))
    assert not ok(put(source, phones.stereo(kind)), output).err
    assert groups(Path(output).read_bytes()) == {b"ster": [1, 2]}
    assert gap(views(output), with_one_map(views(source))).mean() < 6


@pytest.mark.parametrize("notes_inside", [False, True])
@pytest.mark.parametrize("kind", EXTENSIONS)
def test_a_motion_photos_offsets_hold_whatever_the_xmps_size(kind, notes_inside):
    source = phones.motion_photo(kind, notes_inside=notes_inside)

    def written(padding):
        picture = read_stream(io.BytesIO(source), "in")
        picture.frames[0].metadata.xmp += b" " * padding
        write_stream(picture, result := io.BytesIO(), "out", None)
        return result.getvalue()

    # Around these, the picture's length gains a digit.
    threshold = 10_000 - (written(0).index(b"mpvd") - 4)
    for padding in (0, threshold - 1, threshold, 100_000):
        data = written(padding)
        start, size = struct.unpack_from(">II", data, data.rindex(b"mpv2") + 4)
        assert data[start : start + size] == VIDEO
        assert dict(boxes_in(data))[b"mpvd"].startswith(VIDEO)
        name = put(f"out.{EXTENSIONS[kind]}", data)
        assert by_directory(name)["MotionPhoto"].startswith(VIDEO)
        assert b'Item:Length="0"' not in data


def test_a_video_among_the_pictures_data_is_named(ok):
    still = coded("HEIF")
    pointer = b"mpv2" + struct.pack(">II", len(still) + 8, len(VIDEO))
    notes = box(b"sefd", phones.samsung_trailer({b"MotionPhoto_Data": pointer}))
    assert "its video" in ok(put("in.heic", still + box(b"mdat", VIDEO) + notes), "out.heic").err


def test_a_video_that_is_simply_appended_to_a_heic(ok):
    assert not ok(put("in.heic", coded("HEIF") + VIDEO), "out.heic").err
    assert Path("out.heic").read_bytes().endswith(VIDEO)
    assert "its video" in ok("in.heic", "out.jpg").err


CARRIERS = {
    "android.jpg": (lambda: phones.android_jpeg(video=VIDEO), ["gain map", "video"]),
    "apple.jpg": (phones.apple_jpeg, ["gain map", "mattes"]),
    "depth.jpg": (phones.jpeg_with_depth_in_xmp, ["depth map"]),
    "samsung.jpg": (samsung_jpeg, ["depth map", "video", "Samsung"]),
    "portrait.heic": (lambda: phones.portrait("HEIF"), ["gain map", "depth map", "mattes"]),
    "portrait.avif": (lambda: phones.portrait("AVIF"), ["gain map", "depth map", "mattes"]),
    "stereo.heic": (lambda: phones.stereo("HEIF"), ["stereo"]),
    "motion.heic": (lambda: phones.motion_photo("HEIF"), ["video", "Samsung"]),
}


@pytest.mark.parametrize("name", CARRIERS)
def test_a_change_of_format_names_just_what_is_left_out(ok, name):
    build, expected = CARRIERS[name]
    warnings = ok(put(name, build()), "out.png").err
    known = {word for _, words in CARRIERS.values() for word in words}
    assert {word for word in known if word in warnings.replace(name, "")} == set(expected)
    result = Path("out.png").read_bytes()
    assert not any(label in result for label in (b"hdrgm", b"MotionPhoto", b"GDepth", b"acTL"))


@pytest.mark.parametrize("name", CARRIERS)
def test_strip_leaves_no_place_or_time(ok, name):
    assert not ok(put(name, CARRIERS[name][0]()), f"out-{name}", "--strip").err
    result = Path(f"out-{name}").read_bytes()
    assert not any(word in result for word in (PLACE, b"1700000000000", b"MotionPhoto", b"mp42"))
    assert is_enhanced(name, f"out-{name}")


def test_strip_keeps_ultra_hdr_working(ok):
    ok(put("in.jpg", phones.android_jpeg(video=VIDEO)), "out.jpg", "--strip")
    assert by_directory("out.jpg") == {"GainMap": extracted("out.jpg", "MPImage2")}
    assert np.median(gap(boost("out.jpg") / boost("in.jpg"), 1)) < 0.05


def test_strip_keeps_apples_headroom_and_does_not_turn_the_picture_from_its_map(ok):
    ok(put("in.jpg", phones.apple_jpeg()), "out.jpg", "--strip")
    found = tags("out.jpg")
    assert (found["HDRHeadroom"], found["HDRGain"], found["Orientation"]) == (1.5, 0.01, 6)
    assert tags(put("map.jpg", extracted("out.jpg", "MPImage2")))["HDRGainMapVersion"] == 65536
    assert np.array_equal(load("map.jpg"), load(put("old.jpg", extracted("in.jpg", "MPImage3"))))


def test_a_video_that_is_cut_short_costs_only_itself(ok):
    put("in.jpg", phones.android_jpeg(video=VIDEO)[:-1000])
    assert "damaged, and left out: its video" in ok("in.jpg", "out.jpg").err
    assert by_directory("out.jpg") == {"GainMap": phones.gain_map_jpeg(dull())}
    assert "MotionPhoto" not in tags("out.jpg")
    put("in.heic", coded("HEIF") + box(b"mpvd", VIDEO)[:-1000])
    assert "damaged, and left out: its video" in ok("in.heic", "out.heic").err
    assert b"mpvd" not in Path("out.heic").read_bytes()


def test_a_video_with_a_damaged_header_is_copied_with_a_warning(ok):
    broken = VIDEO.replace(b"ftyp", b"????")
    sources = {
        "jpg": phones.android_jpeg(video=broken),
        "heic": coded("HEIF") + box(b"mpvd", broken),
    }
    for extension, data in sources.items():
        assert (
            "video seems to be damaged" in ok(put(f"in.{extension}", data), f"out.{extension}").err
        )
        assert Path(f"out.{extension}").read_bytes().endswith(broken)


@pytest.mark.parametrize("place", [0, -2], ids=["start", "end"])
def test_a_damaged_gain_map_costs_only_itself(ok, place):
    gain_map = phones.gain_map_jpeg(dull())
    broken = bytearray(gain_map)
    struct.pack_into("2s", broken, place, b"??")
    put("in.jpg", phones.android_jpeg(video=VIDEO).replace(gain_map, broken))
    assert "damaged, and left out: its gain map" in ok("in.jpg", "out.jpg").err
    assert by_directory("out.jpg") == {"MotionPhoto": VIDEO}
    assert b"hdrgm" not in Path("out.jpg").read_bytes()


@pytest.mark.parametrize("damage", ["data", "properties"])
@pytest.mark.parametrize("kind", EXTENSIONS)
def test_a_damaged_item_costs_only_itself(ok, kind, damage):
    items = phones.portrait_items(kind, dull())
    setattr(
        items[1], damage, {"data": b"\xff" * 99, "properties": items[1].properties[-2:]}[damage]
    )
    source, output = (f"{name}.{EXTENSIONS[kind]}" for name in ("in", "out"))
    put(source, phones.portrait(kind, items=items))
    assert "damaged, and left out: its gain map" in ok(source, output).err
    assert len(auxiliary_pictures(output)) == 2
    assert b"tmap" not in Path(output).read_bytes()
    assert load(output).shape == (96, 64, 3)


@pytest.mark.parametrize("kind", EXTENSIONS)
def test_quality_is_matched_on_the_main_picture_alone(ok, kind):
    plain = coded(kind, dull(300, 200), quality=45)
    source, output = (f"{name}.{EXTENSIONS[kind]}" for name in ("in", "out"))
    ok(put(source, plain), output)
    expected = load(output)
    ok(put(source, plain + box(b"mpvd", VIDEO * 9)), second := f"second-{output}")
    assert np.array_equal(load(second), expected)
