"""No path in an experiment opens a connection. Every address here is that of the test's own loopback listener."""
import json
import os
import socket
import subprocess
import threading

import pytest
from harness import complaint, ecotone, write

SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}


class Listener:
    def __init__(self):
        self.socket = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.socket.getsockname()[1]}"
        self.connections = 0
        threading.Thread(target=self.count, daemon=True).start()

    def count(self):
        while True:
            connection, _ = self.socket.accept()
            self.connections += 1
            connection.close()


@pytest.fixture
def listener(in_empty_directory, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    write("domain: {file: map.vrt}\neigen: {}")
    return Listener()


def virtual(source, name="map.vrt"):
    return write(f"""<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand dataType="Byte" band="1"><SimpleSource>
<SourceFilename>{source}</SourceFilename><SourceProperties RasterXSize="2" RasterYSize="2" DataType="Byte"/>
</SimpleSource></VRTRasterBand></VRTDataset>""", name)


def test_the_listener_sees_what_gdal_alone_does(listener):
    subprocess.run(["gdalinfo", "-checksum", virtual(f"/vsicurl/{listener.url}/a.tif")], capture_output=True)
    assert listener.connections > 0


def test_a_remote_map_is_refused(listener):
    url = listener.url
    for path in [f"{url}/a.tif", f"/vsicurl/{url}/a.tif", f"/vsizip//vsicurl/{url}/a.zip/a.tif"]:
        assert "network" in complaint("check", "experiment.yaml", sets={"domain.file": path})
    for source in [f"{url}/a.tif", f"/vsicurl/{url}/a.tif", f"/vsicurl_streaming/{url}/a.tif", f'NETCDF:"{url}/a.nc":v',
                   f"/vsicurl?url={url}/a.tif", virtual(f"/vsigzip//vsicurl/{url}/a.gz", "inner.vrt")]:
        virtual(source)
        assert "network" in complaint("check", "experiment.yaml"), source
    assert listener.connections == 0


def test_services_and_links_are_not_followed(listener):
    url = listener.url
    write(f"""<GDAL_WMS><Service name="TMS"><ServerUrl>{url}/${{z}}/${{x}}/${{y}}.png</ServerUrl></Service><DataWindow>
<UpperLeftX>0</UpperLeftX><UpperLeftY>1</UpperLeftY><LowerRightX>1</LowerRightX><LowerRightY>0</LowerRightY>
<TileLevel>0</TileLevel><TileCountX>1</TileCountX><TileCountY>1</TileCountY></DataWindow></GDAL_WMS>""", "tiles.xml")
    write(f"<OGRWFSDataSource><URL>{url}/wfs</URL></OGRWFSDataSource>", "features.xml")
    write(f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{url}/a.geojson</SrcDataSource></OGRVRTLayer>'
          "</OGRVRTDataSource>", "layer.vrt")
    write(json.dumps({"type": "FeatureCollection", "crs": {"type": "link", "properties": {"href": f"{url}/crs"}},
                      "features": [{"type": "Feature", "properties": {}, "geometry": SQUARE}]}), "linked.geojson")
    for name in ["tiles.xml", "features.xml", "layer.vrt", "linked.geojson", virtual("tiles.xml")]:
        assert name in complaint("check", "experiment.yaml", sets={"domain.file": name, "domain.cell_size": 1})
    complaint("check", "experiment.yaml", sets={"domain": "{size: [1, 1], cell_size: 1}", "domain.crs": f"{url}/crs"})
    assert listener.connections == 0


def test_datum_grids_are_not_fetched(listener, monkeypatch):
    monkeypatch.setenv("PROJ_NETWORK", "ON")
    monkeypatch.setenv("PROJ_NETWORK_ENDPOINT", listener.url)
    monkeypatch.setenv("PROJ_USER_WRITABLE_DIRECTORY", os.getcwd())
    write("ncols 1\nnrows 1\nxllcorner -2\nyllcorner 52\ncellsize 1\n1\n", "map.asc")
    ecotone("check", "experiment.yaml", sets={"eigen.weight": "{file: map.asc, crs: EPSG:4258}",
            "domain": "{origin: [430000, 290000], size: [9, 9], cell_size: 1, crs: EPSG:27700}"})
    assert listener.connections == 0
