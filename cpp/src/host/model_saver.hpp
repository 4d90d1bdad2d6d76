// Writes one run's models to one file, so that no failure or power cut can leave less than a model.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace harken {

// Each call returns the cause of a failure, or an empty string.
class ModelSaver {
 public:
  explicit ModelSaver(const std::string& path);

  // Whether a file can be made there. It leaves none.
  std::string check() const;

  // The first call keeps the file that it replaces, as FILE.1.bak or the next free number.
  std::string write(std::string_view bytes);

 private:
  std::error_code write_draft(std::string_view bytes) const;
  std::error_code keep_earlier() const;
  std::string conclude(std::error_code error) const;

  std::filesystem::path path_;
  std::filesystem::path draft_;
  bool first_ = true;
};

}  // namespace harken
