// The output folder: who may write to it, and whether a run may continue what is there.
#pragma once

#include "fewbits/fewbits.hpp"
#include "support/files.hpp"
#include "support/value.hpp"

namespace fewbits {

inline Path checkpoint_folder(const Path& out) { return out.empty() ? out : out / "checkpoint"; }

/// Creates a folder, and keeps other runs out of it until this object or the process ends.
class FolderLock {
 public:
  explicit FolderLock(const Path& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

 private:
  int descriptor_ = -1;
};

bool holds_results(const Path& out);
/// Refuses a folder with results, unless the options say what to do with them.
void check_overwrite(const Options& options);
/// Removes what runs write, and nothing else.
void clear_results(const Path& out);

/// The first thing that keeps the trials of two runs from being joined, in words; empty if there is none.
/// The number of trials and the shard are not compared.
std::string find_difference(const Value& run, const Value& other);

}  // namespace fewbits
