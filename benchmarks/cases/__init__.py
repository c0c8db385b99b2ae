"""The cases, by name. Their imports are inside each side, so that neither side's memory holds the other's library."""

from benchmarks.cases import adequacy, composite, feeder, maintenance, plans, plant, records, workbook

CASES = {
    case.name: case
    for part in (records, feeder, adequacy, composite, plant, maintenance, plans, workbook)
    for case in part.CASES
}
