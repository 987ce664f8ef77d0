// `merge`: joining the shards of one experiment.
#include <algorithm>

#include "engine/execute.hpp"
#include "engine/folder.hpp"
#include "engine/runner.hpp"
#include "report/publish.hpp"
#include "support/parallel.hpp"

namespace fewbits {
namespace {

/// Releases may differ in the last digits of an optimum, and of what follows from it.
bool same_constants(const Value& first, const Value& second) {
  return std::ranges::all_of(first.table(), [&](const auto& constant) {
    const Value &a = constant.second, &b = second[constant.first];
    return to_json(a) == to_json(b) || std::abs(a.number() - b.number()) <= 1e-9 * std::abs(a.number());
  });
}

}  // namespace

void join_stores(const std::vector<Store>& shards, const Value& run, Store& target) {
  const Index trials = run["trials"].as<Index>(), count = std::ssize(shards);
  for (Index number = 0; number < std::ssize(run["cases"].list()); ++number) {
    std::optional<Tally> whole;
    std::vector<SampleReader> samples;
    for (Index k = 0; k < count; ++k) {
      poll_stop();
      const std::string folder = shards[k].folder().parent_path().string();
      std::optional<Tally> part = shards[k].load_tally(number);
      if (!part || part->trials != shard_size(trials, k, count))
        fail({folder}, "shard {}/{} is not finished; run it again with --resume", k, count);
      if (whole && !same_constants(whole->description["constants"], part->description["constants"])) {
        fail({folder},
             "its constants differ from those of shard 0, so it solved another problem; run all shards with one build "
             "of fewbits");
      }
      if (run["per_trial"].as<bool>()) samples.emplace_back(shards[k].samples_path(number), *part);
      if (whole) {
        whole->merge(*part);
      } else {
        whole = std::move(part);
      }
    }
    if (!whole) continue;
    if (!samples.empty()) {
      Tally written;
      SampleWriter writer(target.samples_path(number), written);
      for (Index trial = 0; trial < trials; ++trial) writer.write(samples[trial % count].next());
      writer.commit();
      whole->samples_checksum = written.samples_checksum;
    }
    target.save_tally(number, *whole);
  }
}

Results merge(const std::vector<Path>& shards, const Options& options) {
  const ParallelScope scope(1, options.stop);
  if (shards.empty() || options.out.empty()) fail({"merge"}, "give the folders of the shards, and an output folder");
  Value run;
  std::map<Index, Path> found;
  for (const Path& folder : shards) {
    const std::string name = folder.string();
    std::error_code error;
    if (equivalent(folder, options.out, error)) fail({name}, "is both a shard and the output; choose another --out");
    const Value own = Store(checkpoint_folder(folder)).load_note("run");
    if (own.is_null()) fail({name}, "holds no checkpoint; name the --out folders of the shards");
    if (run.is_null()) run = own;
    std::string change = find_difference(run, own);
    for (const char* key : {"trials", "shards"}) {
      if (change.empty() && run[key].number() != own[key].number())
        change = fmt::format("{} is {}, not {}", key, own[key].brief(), run[key].brief());
    }
    if (!change.empty())
      fail({name}, "does not belong with {}, since {}. Leave it out, or run it again", shards[0].string(), change);
    const auto [first, is_new] = found.emplace(own["shard"].as<Index>(), folder);
    if (!is_new)
      fail({name}, "repeats shard {}/{}, which {} holds; name each shard once", first->first, own["shards"].brief(),
           first->second.string());
  }
  std::vector<Store> stores;
  for (Index k = 0; k < run["shards"].as<Index>(); ++k) {
    if (!found.contains(k))
      fail({"merge"}, "shard {0}/{1} is missing; run it with --shard {0}/{1}, and name its folder too", k,
           run["shards"].brief());
    stores.emplace_back(checkpoint_folder(found[k]));
    const auto last = stores.back().load_tally(std::ssize(run["cases"].list()) - 1);
    if (!last || last->trials != shard_size(run["trials"].as<Index>(), k, run["shards"].as<Index>())) {
      fail({found[k].string()}, "shard {}/{} is not finished; run it again with --resume", k, run["shards"].brief());
    }
  }
  const FolderLock lock(checkpoint_folder(options.out));
  if (holds_results(options.out) && !options.force)
    fail({options.out.string()}, "already holds results; add --force to replace them, or choose another --out");
  clear_results(options.out);
  Store whole(checkpoint_folder(options.out));
  join_stores(stores, run, whole);
  whole.save_note("run", run.set("shard", 0).set("shards", 1).set("ranks", 1));
  return publish(whole, options);
}

}  // namespace fewbits
