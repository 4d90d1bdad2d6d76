#include "support.hpp"

#include <limits>

#include "model/limits.hpp"

namespace harken::bindings {
namespace {

Entry to_entry(const py::handle& value) {
  Entry entry;
  if (py::isinstance<py::str>(value)) {
    entry.type = Entry::Type::text;
    entry.text = value.cast<std::string>();
    return entry;
  }
  const auto values = value.cast<Array>();
  const py::dtype type = py::array::ensure(value).dtype();
  if (type.kind() == 'b') entry.type = Entry::Type::flag;
  if (type.kind() == 'i') entry.type = Entry::Type::integer;
  if (type.kind() == 'f' && type.itemsize() == 4) entry.type = Entry::Type::single;
  entry.shape.assign(values.shape(), values.shape() + values.ndim());
  entry.values.assign(values.data(), values.data() + values.size());
  return entry;
}

py::object to_python(const Entry& entry) {
  if (entry.type == Entry::Type::text) return py::str(entry.text);
  Array values(entry.shape, entry.values.data());
  if (entry.type == Entry::Type::real) return values;
  if (entry.type == Entry::Type::single) return values.attr("astype")("float32");
  return values.attr("astype")(entry.type == Entry::Type::flag ? "bool" : "int64");
}

}  // namespace

void require(bool condition, const std::string& message) {
  if (!condition) throw py::value_error(message);
}

int rows_of(const py::array& matrix, int columns, const char* name) {
  if (matrix.ndim() != 2 || matrix.shape(1) != columns) {
    throw py::value_error(std::string(name) + " must have shape (any, " + to_text(columns) +
                          "), found " + std::string(py::str(matrix.attr("shape"))));
  }
  if (matrix.shape(0) > std::numeric_limits<int>::max()) {
    throw py::value_error(std::string(name) + " has more than 2^31 rows: pass it in blocks");
  }
  return static_cast<int>(matrix.shape(0));
}

int columns_of(const py::array& matrix, const char* name) {
  require(matrix.ndim() == 2 && matrix.shape(1) >= 1 && matrix.shape(1) <= limits::channels,
          std::string(name) + " must be a matrix of a sound width");
  return static_cast<int>(matrix.shape(1));
}

RowMatrix stacked(const Array& array) {
  require(array.ndim() > 0 && array.size() > 0, "an array must not be empty");
  const py::ssize_t columns = array.shape(array.ndim() - 1);
  RowMatrix matrix(array.size() / columns, columns);
  std::copy_n(array.data(), array.size(), matrix.data());
  return matrix;
}

Model to_model(const Entries& entries) {
  Model model;
  for (const auto& [name, value] : entries) model[name.cast<std::string>()] = to_entry(value);
  return model;
}

Entries to_entries(const Model& model) {
  Entries entries;
  for (const auto& [name, entry] : model) entries[py::str(name)] = to_python(entry);
  return entries;
}

}  // namespace harken::bindings
