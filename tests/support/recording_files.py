"""Small recordings in each format, written byte by byte from the format's own definition."""

import struct

import numpy as np

DIGITS = np.array([0, 100, -200, 300, 50, -50, 7, 8])
VENTILATOR = b"2016-02-17-08-43-02.5\nBS, S:7,\n3.5, 5.0\n-2.25, 9.5\nBE\nBS, S:8,\n1.0, 5.5\n"
ZAN = (
    "[person]\r\nname=Müller\r\n[parameter]\r\ncount=9\r\nP=340,1000.000000,Zeit\r\nP=300,1000.000000,Vex\r\n"
    "P=301,1000.000000,tex\r\nP=308,1000.000000,tin\r\nP=305,1000.000000,VO2\r\nP=306,1000.000000,VCO2\r\n"
    "[Data]\r\nB1=1,3000,500,2000,1000,400,320\r\nB2=1,7000,800,2500,1500,450,350\r\n[Start]\r\nRest=0\r\n"
).encode("latin-1")
BIOPAC = (
    "C:\\data\\rest.acq\n5 msec/sample\n2 channels\nBlood Pressure\nmmHg\nEDA\nmicrosiemens\n"
    "min\tCH1\tCH3\t\n\t3 samples\t3 samples\t\n0\t80.5\t2\t\n8.33333E-05\t81.5\t3\t\n0.000166667\t82.5\t4\t\n"
)
SERVO = (
    "[REC]\nData\t01/02/20 10:00:30\nDate format\tdd/MM/yy\nDecimal separator\tCOMMA\n==========\n"
    "PEEP\t5,0\tcmH2O\nI:E\t1:2\t\n[DATA]\nOra\tFase\tPaw (cmH2O)\tFLUSSO (l/m)\tTrigger\n"
    "10:00:00:990\tinsp.\t5,25\t30,0\tflusso\n10:00:01:000\tinsp.\t#6,25\t***\n10:00:01:010\tesp.\t7,25\t-6,0\n"
)
POLAR = (
    "Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]\n"
    "2020-01-01T10:00:00.100;599616065136175104;0;10;1000\n"
    "2020-01-01T10:00:00.100;599616065141175104;0;20;1000\n"
    "2020-01-01T10:00:00.090;599616065146175104;0;30;500\n"
)


def edf(records="2", reserved=""):
    """Two records of 0.5 s: ABP at 8 Hz, 100 + DIGITS / 10 mmHg, and SpO2 at 2 Hz, 97 then 99."""
    head = [("0", 8), ("X", 80), ("X", 80), ("01.03.24", 8), ("10.00.00", 8), ("768", 8), (reserved, 44)]
    head += [(records, 8), ("0.5", 8), ("2", 4)]
    signals = [
        (("ABP", "SpO2"), 16), (("", ""), 80), (("mmHg", "%"), 8), (("0", "0"), 8), (("200", "100"), 8),
        (("-1000", "0"), 8), (("1000", "100"), 8), (("", ""), 80), (("4", "1"), 8), (("", ""), 32),
    ]  # fmt: skip
    fields = head + [(text, size) for texts, size in signals for text in texts]
    samples = np.array([*DIGITS[:4], 97, *DIGITS[4:], 99], dtype="<i2")
    return "".join(text.ljust(size) for text, size in fields).encode() + samples.tobytes()


def wfdb():
    """The header and the signal file of the record `r`: ABP at 125 Hz, 100 + DIGITS / 10 mmHg."""
    header = f"r 1 125 8\nr.dat 16 10(-1000)/mmHg 16 0 0 {DIGITS.sum()} 0 ABP\n"
    return header.encode(), DIGITS.astype("<i2").tobytes()


def labchart(minute=0, titles="Paw\tFlow", ranges="10.000 V\t100.00 mV", units="cmH2O\t*"):
    """A block at 100 Hz that begins so many minutes after noon, with a comment on its second row."""
    return (
        f"Interval=\t0.01 s\nExcelDateTime=\t{44000.5 + minute / 1440:.16e}\t06/18/20 12:0{minute}:00.000000\n"
        f"TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\t{titles}\nRange=\t{ranges}\nUnitName=\t{units}\n"
        "TopValue=\t500\t*\nBottomValue=\t-500\t*\n0\t5.125\t30\n0.01\t6.125\t29\t#* cuff up \n0.02\t7.125\tNaN\n"
    )


def acq():
    """AcqKnowledge 3.7: ABP at 200 Hz, 100 + DIGITS / 10 mmHg; Flow at 100 Hz, 1 to 4 L/s; a marker at 15 ms."""
    graph = struct.pack("<hiihhhd", 0, 38, 2000, 2, 0, 0, 5.0).ljust(2000, b"\0")
    channels = b"".join(
        struct.pack("<ih40s22x20sidd142xh", 252, 0, name, unit, count, scale, offset, divider)
        for name, unit, count, scale, offset, divider in [
            (b"ABP", b"mmHg", 8, 0.1, 100, 1),
            (b"Flow", b"L/sec", 4, 1, 0, 2),
        ]
    )
    types = struct.pack("<6h", 4, 0, 2, 2, 8, 1)
    samples = b"".join(struct.pack("<hdh", DIGITS[2 * at], at + 1, DIGITS[2 * at + 1]) for at in range(4))
    markers = struct.pack("<iii3hh5s", 17, 1, 3, 0, 0, 0, 4, b"tilt")
    return graph + channels + types + samples + markers + b"\x44\x33\x22\x11" + bytes(6)


def spreadsheet_xml():
    """At 0.5 s and 90 s: p is 80 and 81 mmHg in the third column, and SpO2 is shown as 97% and 98%."""

    def cell(kind, value, attributes=""):
        return f'<Cell {attributes}><Data ss:Type="{kind}">{value}</Data></Cell>'

    rows = [cell("String", "t", 'ss:MergeAcross="1"') + cell("String", "p (mmHg)") + cell("String", "SpO2")]
    for clock, p, fraction in [("00:00.500", 80, 0.97), ("01:30.000", 81, 0.98)]:
        time = cell("DateTime", f"1899-12-31T00:{clock}")
        rows.append(time + cell("Number", p, 'ss:Index="3"') + cell("Number", fraction, 'ss:StyleID="s1"'))
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">'
        '<Styles><Style ss:ID="s1"><NumberFormat ss:Format="0%"/></Style></Styles><Worksheet ss:Name="Data"><Table>'
        f'<Row>{cell("String", "Müller")}</Row><Row ss:Index="4">{"</Row><Row>".join(rows)}</Row>'
        "</Table></Worksheet></Workbook>"
    )
