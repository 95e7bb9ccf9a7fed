"""DNG files whose scene is known, with the tags that phones and drones write."""

import io
import struct

import numpy as np
import tifffile

NEUTRAL = np.array([0.5, 1, 0.625])
XYZ_TO_SRGB = [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.204, 1.057]]
WHITE = 4095
MOSAIC, LINEAR_RAW = 32803, 34892
AS_STORED, LINEAR, DEMOSAICED = 51008, 51009, 51022


def ratios(values):
    return [part for value in np.ravel(values) for part in (round(value * 10000), 10000)]


def sensor_light(scene):
    """What a sensor with a green cast gets from an 8-bit sRGB scene, in 0..1."""
    levels = scene / 255
    return np.where(levels < 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4) * NEUTRAL


def dng(light, sensor_tags=(), camera_tags=(), *, black=0, margin=0, mosaic=True, balanced=True):
    """`margin` is the width of the covered pixels above and to the left of the active area."""
    height, width = light.shape[:2]
    samples = np.rint(black + light.clip(0, 1) * (WHITE - black)).astype("u2")
    sensor = [(50714, "H", 1, black), (50717, "H", 1, WHITE), *sensor_tags]
    if mosaic:
        rows, columns = np.indices((height, width))
        samples = np.pad(samples[rows, columns, rows % 2 + columns % 2], (margin, 0))
        sensor += [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
        sensor += [(50829, "I", 4, (margin, margin, margin + height, margin + width))]
    else:
        planes = light.shape[2]
        sensor[:2] = [
            (50714, "H", planes, [black] * planes),
            (50717, "H", planes, [WHITE] * planes),
        ]
        samples = samples.squeeze()
    camera = [(271, "s", 0, "Maker"), (272, "s", 0, "Model 1"), (50706, "B", 4, (1, 4, 0, 0))]
    is_color = light.shape[2] == 3
    if is_color:
        camera += [(50721, "2i", 9, ratios(NEUTRAL[:, None] * XYZ_TO_SRGB)), (50778, "H", 1, 21)]
    if is_color and balanced:
        camera.append((50728, "2I", 3, ratios(NEUTRAL)))
    with tifffile.TiffWriter(data := io.BytesIO()) as writer:
        preview, tags = np.zeros((8, 8, 3), "u1"), [*camera, *camera_tags]
        writer.write(preview, subfiletype=1, subifds=1, extratags=tags, metadata=None)
        photometric = MOSAIC if mosaic else LINEAR_RAW
        # tifffile writes linear raw only with three planes, so one plane is relabelled afterwards.
        written_as = "minisblack" if samples.ndim == 2 else photometric
        planar = None if samples.ndim == 2 else "contig"
        writer.write(
            samples, photometric=written_as, planarconfig=planar, extratags=sensor, metadata=None
        )
    data.seek(0)
    with tifffile.TiffFile(data) as tiff:
        tiff.pages[0].pages[0].tags["PhotometricInterpretation"].overwrite(photometric)
    return data.getvalue()


def opcode_list(tag, *opcodes):
    data = len(opcodes).to_bytes(4) + b"".join(opcodes)
    return tag, 7, len(data), data


def opcode(kind, parameters, optional=False):
    return struct.pack(">4I", kind, 0x01030000, optional, len(parameters)) + parameters


def gain_map(grid, size, top=0, left=0, pitch=1):
    """`grid` is (rows, columns, planes), from edge to edge of a picture of this size."""
    rows, columns, planes = grid.shape
    area = struct.pack(">8I", top, left, *size, 0, planes, pitch, pitch)
    layout = struct.pack(">2I4dI", rows, columns, 1 / (rows - 1), 1 / (columns - 1), 0, 0, planes)
    return opcode(9, area + layout + grid.astype(">f4").tobytes(), optional=True)
