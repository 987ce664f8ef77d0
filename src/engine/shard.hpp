// A shard is the trials whose number leaves one remainder. Running one into its store, and joining their stores.
#pragma once

#include "engine/runner.hpp"

namespace fewbits {

/// How many of the trials 0..trials-1 belong to a shard.
inline Index shard_size(Index trials, Index shard, Index shards) { return (trials - shard + shards - 1) / shards; }

/// Brings every case in the store up to the runner's shard of `trials`.
void run_shard(Runner& runner, std::span<const ReadyCase> cases, Index trials, Store& store);
/// Adds up the stores of all shards of one run, given in order, into `target`.
void join_stores(const std::vector<Store>& shards, const Run& run, Store& target);

}  // namespace fewbits
