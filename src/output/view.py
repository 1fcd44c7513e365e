"""Shows this directory's fields in ParaView: paraview --script=view.py, or pvbatch view.py PICTURE.png."""
import inspect
import json
import os
import sys

from paraview import simple

SETTINGS = json.loads(r"""@SETTINGS@""")


def show(source: object, view: object, field: dict) -> None:
    """Colours a field over its range in the whole run, so that frames can be compared."""
    display = simple.Show(source, view)
    display.SetRepresentationType("Surface")
    simple.ColorBy(display, ("CELLS", field["name"]))
    colours = simple.GetColorTransferFunction(field["name"])
    colours.ApplyPreset("Viridis (matplotlib)", True)
    colours.AutomaticRescaleRangeMode = "Never"
    colours.RescaleTransferFunction(field["min"] if abs(field["min"]) > 1e-4 * field["max"] else 0, field["max"])
    display.SetScalarBarVisibility(view, True)
    bar = simple.GetScalarBar(colours, view)
    bar.AutoOrient, bar.Orientation, bar.WindowLocation = 0, "Horizontal", "Lower Center"
    bar.ScalarBarLength, bar.RangeLabelFormat = 0.6, "%.3g"
    display.Ambient, display.Diffuse = (0.6, 0.4) if SETTINGS["dimension"] == 3 else (1.0, 0.0)


def main() -> None:
    folder = os.path.dirname(os.path.abspath(inspect.getfile(main)))
    index = os.path.join(folder, SETTINGS["index"])
    source = simple.PVDReader(FileName=index) if index.endswith(".pvd") else simple.XDMFReader(FileNames=[index])
    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    scene.GoToLast()
    layout = simple.CreateLayout("Ecotone")
    if SETTINGS["dimension"] == 1:
        view = simple.CreateView("XYChartView")
        view.BottomAxisTitle, view.LeftAxisTitle = "x", "density"
        display = simple.Show(simple.CellCenters(Input=source), view)
        display.UseIndexForXAxis, display.XArrayName = 0, "Points_X"
        display.SeriesVisibility = [field["name"] for field in SETTINGS["fields"]]
        layout.AssignView(0, view)
    else:
        fields, place = SETTINGS["fields"][:3], 0
        for number, field in enumerate(fields):
            view = simple.CreateView("RenderView")
            view.OrientationAxesVisibility = SETTINGS["dimension"] == 3
            if number + 1 < len(fields):
                place = layout.SplitHorizontal(place, 1 / (len(fields) - number))
            layout.AssignView(place, view)
            place += 1
            show(source, view, field)
            view.CameraPosition = [2, -3, 2] if SETTINGS["dimension"] == 3 else [0, 0, 1]
            view.CameraFocalPoint = [0, 0, 0]
            view.CameraViewUp = [0, 0, 1] if SETTINGS["dimension"] == 3 else [0, 1, 0]
    layout.SetSize(1400, 700)
    for view in simple.GetRenderViews():
        view.ResetCamera()
    simple.RenderAllViews()
    if len(sys.argv) > 1 and sys.argv[-1].endswith(".png"):
        simple.SaveScreenshot(sys.argv[-1], layout)


main()
