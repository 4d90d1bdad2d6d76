// What every binding file shares.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/typing.h>

#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "decoders/likelihood/learning/algebra.hpp"
#include "model/model.hpp"
#include "module.hpp"

namespace harken::bindings {

namespace py = pybind11;
using py::arg;

template <class Real>
using ArrayOf = py::array_t<Real, py::array::c_style | py::array::forcecast>;
using Array = ArrayOf<double>;

// Arrays, numbers and texts by name.
using Entries = py::typing::Dict<py::str, py::object>;

// Raises ValueError unless `condition` holds.
void require(bool condition, const std::string& message);

// The rows of a matrix that must have `columns` columns.
int rows_of(const py::array& matrix, int columns, const char* name);

// The columns of a matrix that must have from 1 to limits::channels.
int columns_of(const py::array& matrix, const char* name);

// All axes but the last become the rows.
RowMatrix stacked(const Array& array);

Model to_model(const Entries& entries);
Entries to_entries(const Model& model);

// Calls `make(reader)` on one part of the entries, and raises ValueError if the reader fails.
template <class Make>
auto build(const Entries& entries, const std::string& prefix, Make make) {
  const Model model = to_model(entries);
  std::string error;
  Reader reader(model, prefix, error);
  auto made = make(reader);
  require(error.empty(), error);
  return made;
}

// `build` for a factory that returns an optional.
template <class Make>
auto build_value(const Entries& entries, const std::string& prefix, Make make) {
  auto made = build(entries, prefix, make);
  return std::move(*made);  // NOLINT(bugprone-unchecked-optional-access): build has raised if empty
}

// Collects the rows of a matrix. Only `array` needs the GIL.
class Rows {
 public:
  explicit Rows(int columns) : columns_(columns) {}

  template <class Value>
  void add(const Value* row) {
    values_.insert(values_.end(), row, row + columns_);
  }

  void reserve(py::ssize_t rows) { values_.reserve(rows * columns_); }
  py::ssize_t size() const { return static_cast<py::ssize_t>(values_.size()) / columns_; }
  Array array() const { return Array({size(), columns_}, values_.data()); }
  Array flat() const { return Array(static_cast<py::ssize_t>(values_.size()), values_.data()); }

 private:
  py::ssize_t columns_;
  std::vector<double> values_;
};

}  // namespace harken::bindings
