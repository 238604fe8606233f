"""Simulated exports of EnSite, laid out as other readers describe them. No real export was at hand."""

from pathlib import Path

import numpy as np

from tests.builders.wfdb_records import write

START_S = 1_600_000_000
FS = 2000
# Four roving traces, two references and two more, of 0.25 s.
WAVES = np.random.default_rng(0).integers(-2000, 2000, (8, 500)) / 1000
TRACES = ("DD20   1-2", "DD20   3-4", "DD20   5-6", "DD20   1-2")
GROUPS = (0, 0, 0, 1)


def line(*cells):
    return ",".join(map(str, cells))


def csv(element, lines, *, study="STUDY 1", version="St. Jude Medical. File Revision : 5.2", start_s=START_S):
    top = [
        *(version, f"Export Data Element : {element}", "Exported from Software Version : 2.0"),
        *(f"Export from Study : {study}", f"Export from Segment : {study}", f"Export User Comments : {study}"),
        *("Export Start Time (h:m:s.msec) : 12:26:40.000", f"Export Start Time (secs usecs) : {start_s} 0", ""),
    ]
    return "\n".join([*top, *lines, "EOF", ""])


def dxl(points, part="1 of 1", *, name="LA sinus", traces=TRACES, waves=WAVES, utilized=(1, 1, 1, 1), **top):
    """Point p lies at (p, 2, 3), has p + 0.5 mV, and is activated 10 p ms after a reference at 100 ms."""
    ends = [START_S + 10.25 + 5 * GROUPS[p] for p in points]
    fields = {
        "pt number": [p + 1 for p in points],
        "rov trace": [traces[p] for p in points],
        "ref trace": ["CS D-2"] * len(points),
        **{f"roving {axis}": [(p, 2, 3)[at] for p in points] for at, axis in enumerate("xyz")},
        **{f"surfPt {axis}": [9] * len(points) for axis in "xyz"},
        "utilized": [utilized[p] for p in points],
        "ref LAT": [f"{end - 0.15:.4f}" for end in ends],
        "rov LAT": [f"{end - 0.15 + p / 100:.4f}" for end, p in zip(ends, points, strict=True)],
        "peak2peak": [p + 0.5 for p in points],
        "end time": ends,
    }
    lines = [f"Total number of data points (columns): ,{len(points)}", f"This is file {part} for map,{name}"]
    lines += ["Begin data", *(line(f"{key}:", *row) for key, row in fields.items())]
    lines += ["Seg data len:,0.25", "Exported seconds:,0.25", f"Sample rate:,{FS}", "CFE Width (ms),10"]
    for role, rows in (("rov", points), ("ref", [4 + GROUPS[p] for p in points])):
        lines += [line(f"{role} trace:", *fields[f"{role} trace"]), *(line("", *row) for row in waves[rows].T)]
    lines += ["FFT spectrum is available for FFT maps only", line("CFE detection rov trace:", *fields["rov trace"])]
    return csv("DxL", [*lines, "CFE detection sample index", line("", *points)], **top)


def waveforms(element, names, values, *, catheter="CS", **top):
    columns = [f"{name}{suffix}" for name in names for suffix in ("", "_ds", "_ps")]
    lines = ["t_dws,time of day", "t_ref,seconds from the first sample", "used channels :"]
    lines += ["channel,catheter name,electrode name,is visible", f"0,{catheter},D,1", f"1,{catheter},2,1", ""]
    lines += [f"Number of samples (rows): ,{values.shape[1]}", line("t_dws", "t_secs", "t_usecs", "t_ref", *columns)]
    for index, row in enumerate(values.T):
        times = ("12:26:42.000", START_S + 2, round(1e6 * index / 2034.5), f"{index / 2034.5:.6f}")
        lines.append(line(*times, *(cell for value in row for cell in (value, 0, 7)), ""))
    return csv(element, lines, **top)


def geometry(name="LA", *, mapped=True, shift=0):
    values = '<!-- P-P Voltage --><Map_data number="3">0.4 1.2 0.1</Map_data>' if mapped else ""
    volumes = "".join(
        f'<Volume name="{name}"><!-- Exported from study {name} -->\n<Vertices number="3">\n{shift} 0 {z}\n10 0 {z}\n'
        f'0 10 {z}\n</Vertices>{values}<Polygons number="1">\n1 2 3\n</Polygons></Volume>\n'
        for z in (0, 5)
    )
    return (
        f"<DIF><DIFHeader><Version>SJM_DIF_5.0</Version><StudyID>{name}</StudyID></DIFHeader>\n<DIFBody>"
        f'<Volumes number="2">{volumes}</Volumes><Labels><Label name="{name}">1 2 3</Label></Labels></DIFBody></DIF>\n'
    )


def lesions(text="L1", **top):
    header = "Text,Type,Surface,x,y,z,xt,yt,zt,xw,yw,zw,Diameter"
    return csv("Lesions", [header, f"{text},3DE,[N/A],90,0,0,9,1,0,70,0,0,4,"], **top)


def automarks(**top):
    header = "Lesion ID,Start Time,End Time,X,Y,Z,Max Temp,Imp Max,Imp Min,Avg Contact Force (g),FTI,LSI"
    rows = ["1,12:30:00.000,12:30:20.500,1,2,3,41,120,105,12,240,N/A", "-,12:31:00.000,12:31:01.000,4,5,6,37,1,1,1,1,1"]
    return csv("AutoMarkSummaryList", [header, *rows], **top)


def precision(name="LA sinus", traces=TRACES, **top):
    """By path, the text of each file. The first window spans two files, whose names sort the wrong way."""
    return {
        "DxL_2.csv": dxl([0, 1], "1 of 2", name=name, traces=traces, **top),
        "DxL_10.csv": dxl([2, 3], "2 of 2", name=name, traces=traces, **top),
        "DxLandmarkGeo.xml": geometry(name),
        "ModelGroups.xml": geometry(name, mapped=False, shift=1),
        "Lesions.csv": lesions(name, **top),
        "AutoMarkSummaryList.csv": automarks(**top),
    }


def ensite_x(name="LA sinus", tag="STD", **top):
    """The points of `dxl`, as EnSite X writes them."""
    traces = ("HD A1-A2", "HD A2-A3", "HD B1-B2", "HD A1-A2")

    def file(facts, header, rows):
        lines = [f"Map name:,{name}", *facts, "Data starts in row,15", "*****,", header, *rows]
        return csv("DxL", lines, version="Export File Version : 10.0R", **top)

    def points(kind, column, values):
        header = (
            f"Rov trace,Freeze Grp #,(Point #),Ref trace,roving x,roving y,roving z,utilized,{column},{column} valid,"
            "adjTime (ms),left curtain (ms),right curtain (ms),force (g), annot,Ref Tick,Rov Tick 1"
        )
        rows = [
            line(traces[p], GROUPS[p], p + 1, "CS D-2", p, 2, 3, 1, values[p], 1, 4, -50, 120)
            + line("", "invalid" if p else 7.5, "" if p else tag, 208, 208 + 20 * p, "")
            for p in range(4)
        ]
        return file([f"Map type:,{kind}"], header, rows)

    def waves(role, rows):
        facts = [f"Wave name:,{role}", f"Sample rate:,{FS},Hz", "Waveform samples exported:,500"]
        header = line("Trace,Freeze Grp #,(Point #),startTime (abs),rovTime (wave samples)", *range(500), "...")
        cells = [(trace, group, p, START_S + 10 + 5 * group, 0, *WAVES[row], "") for trace, group, p, row in rows]
        return file(facts, header, [line(*row) for row in cells])

    references = [("II", 0, 1, 6), ("CS D-2", 0, 1, 4), ("CS D-2", 1, 4, 5)]
    return {
        "Contact_Mapping_Model.xml": geometry(name),
        "Contact_Mapping/Map_PP_bi.csv": points("PP_bi", "P-P", [0.5, 1.5, 2.5, 3.5]),
        "Contact_Mapping/Map_PP_uni.csv": points("PP_uni", "P-P", [5, 6, 7, 8]),
        "Contact_Mapping/Map_LAT_bi.csv": points("LAT_bi", "LAT", [0, 10, 20, 30]),
        "Contact_Mapping/Wave_rov.csv": waves("rov", [(traces[p], GROUPS[p], p + 1, p) for p in (3, 1, 0, 2)]),
        "Contact_Mapping/Wave_uni_distal.csv": waves("uni_distal", [("HD + A1", 0, 1, 7)]),
        "Contact_Mapping/Wave_refs.csv": waves("refs", references),
    }


def planted(folder: Path, name: str) -> Path:
    """A folder with an export of each generation, with this name wherever one can hide."""
    older = precision(name, (*TRACES[:3], name), study=name)
    older["EPcathBIO_RAW.csv"] = waveforms("EPcathBIO_RAW", ["c0"], WAVES[:1], catheter=name, study=name)
    exports = {f"{name} 1": older, f"{name} 2": ensite_x(name, name, study=f"{name} again")}
    write(folder, {f"{top}/{path}": text.encode() for top, files in exports.items() for path, text in files.items()})
    return folder
