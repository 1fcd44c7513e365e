#include "output/vtk_frame.hpp"

#include <vtkCellData.h>
#include <vtkDoubleArray.h>
#include <vtkImageData.h>
#include <vtkNew.h>
#include <vtkUnsignedCharArray.h>
#include <vtkXMLImageDataWriter.h>

#include "output/files.hpp"
#include "output/indexes.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// VTK writes array names into its XML as they are.
std::string escaped(std::string name) {
  for (const auto& [letter, entity] : {std::pair{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}})
    replace_all(name, letter, entity);
  return name;
}

void write_piece(const Problem& problem, const std::filesystem::path& path, const NamedFields& fields, double time) {
  const Grid grid = shown_grid(problem);
  const Box& owned = problem.partition().owned();
  vtkNew<vtkImageData> image;
  std::array<int, 6> extent{};
  for (int face = 0; face < 2 * grid.dimension; ++face)
    extent.at(face) = static_cast<int>((face % 2 == 0 ? owned.low : owned.high)[face / 2]);
  image->SetExtent(extent.data());
  image->SetOrigin(grid.origin.data());
  image->SetSpacing(grid.spacing(0), grid.spacing(1), grid.spacing(2));
  for (const auto& field : fields) {
    vtkSmartPointer<vtkDataArray> array;
    if (field.type == hdf5::Type::uint8) {
      array = vtkSmartPointer<vtkUnsignedCharArray>::New();
      for (const double value : field.values) array->InsertNextTuple1(value);
    } else {
      array = vtkSmartPointer<vtkDoubleArray>::New();
      array->SetVoidArray(const_cast<double*>(field.values.data()), std::ssize(field.values),
                          1);  // borrowed, and only read
    }
    array->SetName(escaped(field.name).c_str());
    image->GetCellData()->AddArray(array);
  }
  vtkNew<vtkDoubleArray> stamp;
  stamp->SetName("TimeValue");
  stamp->InsertNextValue(time);
  image->GetFieldData()->AddArray(stamp);

  vtkObject::GlobalWarningDisplayOff();
  vtkNew<vtkXMLImageDataWriter> writer;
  writer->SetInputData(image);
  writer->SetHeaderTypeToUInt64();
  writer->SetDataModeToBinary();
  writer->SetCompressorTypeToNone();
  writer->WriteToOutputStringOn();  // the library misses some failures of the disk
  if (writer->Write() == 0) fail(Status::output_failure, "cannot write {}: VTK reported an error", path.string());
  write_whole(path, writer->GetOutputString(), Sync::later);
}

}  // namespace

Words vtk_frame_files(const Partition& partition, const std::string& stem) {
  const Index pieces = partition.ranks()[0] * partition.ranks()[1] * partition.ranks()[2];
  if (pieces == 1) return {stem + ".vti"};
  Words names{stem + ".pvti"};
  for (Index rank = 0; rank < pieces; ++rank) names.push_back(fmt::format("{}_{}.vti", stem, rank));
  return names;
}

Words own_vtk_frame_files(const Partition& partition, const std::string& stem) {
  const Words names = vtk_frame_files(partition, stem);
  const int rank = partition.team().rank();
  Words own;
  if (rank == 0) own.push_back(names[0]);
  if (rank + 1 < std::ssize(names)) own.push_back(names[rank + 1]);
  return own;
}

void write_vtk_frame(const Problem& problem, const std::filesystem::path& directory, const std::string& stem,
                     NamedFields fields, double time) {
  const Habitat& habitat = problem.habitat();
  const Partition& partition = problem.partition();
  const Team& team = partition.team();
  const std::vector<double> hidden = hidden_cells(habitat);
  if (habitat.is_shaped())
    fields.insert(fields.end(), {{"habitat", habitat.weights()}, {"vtkGhostType", hidden, hdf5::Type::uint8}});
  const Words names = vtk_frame_files(partition, stem);
  team.together([&] {
    if (partition.owned().volume() > 0)
      write_piece(problem, directory / names[names.size() == 1 ? 0 : team.rank() + 1], fields, time);
  });
  if (names.size() > 1)
    team.on_first([&] {
      write_whole(directory / names[0], pvti_index(problem, fields, {names.begin() + 1, names.end()}), Sync::later);
    });
}

}  // namespace ecotone
