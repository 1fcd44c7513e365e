"""Inside ParaView, reads index files with each reader that takes them: paraview_reader.py RESULT.json INDEX..."""
import json
import sys

from paraview import servermanager, simple


def readers(index):
    if index.endswith(".pvd"):
        return {"PVD": simple.PVDReader(FileName=index)}
    return {"XDMF": simple.XDMFReader(FileNames=[index]), "Xdmf3S": simple.Xdmf3ReaderS(FileName=[index]),
            "Xdmf3T": simple.Xdmf3ReaderT(FileName=[index])}


def fetch(source, time):
    source.UpdatePipeline(time)
    data = servermanager.Fetch(source)
    while data.IsA("vtkMultiBlockDataSet"):
        data = data.GetBlock(0)
    return data


def describe(reader, time):
    grid = fetch(reader, time)
    centres = fetch(simple.CellCenters(Input=reader), time)
    arrays = [centres.GetPointData().GetArray(k) for k in range(centres.GetPointData().GetNumberOfArrays())]
    count, drawn = centres.GetNumberOfPoints(), [0] * 6
    fetch(simple.ExtractSurface(Input=reader), time).GetCellsBounds(drawn)
    return {"time": time, "bounds": grid.GetBounds(), "centres": [centres.GetPoint(i) for i in range(count)],
            "drawn": drawn[:4],
            "values": {array.GetName(): [array.GetTuple1(i) for i in range(count)] for array in arrays}}


def times(reader):
    reader.UpdatePipelineInformation()
    values = reader.TimestepValues
    return [values] if isinstance(values, float) else list(values) or [0.0]


with open(sys.argv[1], "w") as result:
    json.dump([{name: [describe(reader, time) for time in times(reader)] for name, reader in readers(index).items()}
               for index in sys.argv[2:]], result)
