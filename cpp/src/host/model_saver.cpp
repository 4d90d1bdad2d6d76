#include "host/model_saver.hpp"

#include <cerrno>
#include <cstdio>

#ifdef _WIN32
#include <io.h>
#else
#include <fcntl.h>
#include <unistd.h>
#endif

namespace harken {
namespace {

namespace fs = std::filesystem;

#ifdef _WIN32
bool sync_file(std::FILE* file) { return _commit(_fileno(file)) == 0; }
void sync_folder(const fs::path&) {}
#else
bool sync_file(std::FILE* file) { return fsync(fileno(file)) == 0; }

// Some file systems cannot, and the file is whole all the same.
void sync_folder(const fs::path& folder) {
  const int descriptor = open(folder.c_str(), O_RDONLY);
  if (descriptor < 0) return;
  fsync(descriptor);
  close(descriptor);
}
#endif

std::error_code last_error() { return {errno, std::generic_category()}; }

}  // namespace

ModelSaver::ModelSaver(const std::string& path) {
  std::error_code error;
  path_ = fs::weakly_canonical(fs::absolute(path, error), error);  // a link goes on pointing to it
  if (error) path_ = path;
  draft_ = path_.parent_path() / ("." + path_.filename().string() + ".part");
}

std::string ModelSaver::check() const {
  std::error_code ignored;
  const fs::file_status found = fs::status(path_, ignored);
  if (fs::exists(found) && !fs::is_regular_file(found)) {
    return "cannot save to " + path_.string() + ": it is not a plain file";
  }
  return conclude(write_draft(""));
}

std::string ModelSaver::write(std::string_view bytes) {
  std::error_code error = write_draft(bytes);
  if (!error && first_) error = keep_earlier();
  if (!error) fs::rename(draft_, path_, error);
  if (!error) {
    first_ = false;
    sync_folder(path_.parent_path());
  }
  return conclude(error);
}

std::error_code ModelSaver::write_draft(std::string_view bytes) const {
  std::FILE* file = std::fopen(draft_.string().c_str(), "wb");
  if (file == nullptr) return last_error();
  std::error_code ignored;  // a private model stays private, where the disk knows of that
  const fs::file_status earlier = fs::status(path_, ignored);
  if (fs::exists(earlier)) fs::permissions(draft_, earlier.permissions(), ignored);
  const bool written = std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size() &&
                       std::fflush(file) == 0 && sync_file(file);
  const std::error_code error = written ? std::error_code() : last_error();
  std::fclose(file);
  return error;
}

// A link leaves no moment without a model at the path. A memory card's FAT has no links.
std::error_code ModelSaver::keep_earlier() const {
  std::error_code error;
  if (!fs::exists(path_, error)) return error;
  for (int number = 1;; ++number) {
    const fs::path kept = path_.string() + "." + std::to_string(number) + ".bak";
    if (fs::exists(fs::symlink_status(kept, error))) continue;
    fs::create_hard_link(path_, kept, error);
    if (error) fs::rename(path_, kept, error);
    return error;
  }
}

std::string ModelSaver::conclude(std::error_code error) const {
  std::error_code ignored;
  fs::remove(draft_, ignored);
  return error ? "cannot save to " + path_.string() + ": " + error.message() : "";
}

}  // namespace harken
