// Times LEMON's maximum-weight matching on the graphs that benchmarks/peers.py sends.
//
// Standard input: two counts, then the graphs and the edges as jcpd's matching/graphs.py packs them.
// Standard output: the processor seconds that all graphs took, then each graph's matched weight.

#include <cstdint>
#include <ctime>
#include <iostream>
#include <vector>

#include <lemon/matching.h>
#include <lemon/smart_graph.h>

struct Graph {
    std::int64_t vertex_count, cover, first_edge, end_edge;
};

struct Edge {
    std::uint32_t a, b;
    std::int64_t weight;
};

template <typename Item>
std::vector<Item> read_items(std::size_t count) {
    std::vector<Item> items(count);
    std::cin.read(reinterpret_cast<char*>(items.data()), count * sizeof(Item));
    return items;
}

std::int64_t matched_weight(const Graph& graph, const std::vector<Edge>& edges) {
    using Network = lemon::SmartGraph;
    using Weights = Network::EdgeMap<std::int64_t>;
    const Edge* own = edges.data() + graph.first_edge;
    const int edge_count = graph.end_edge - graph.first_edge;
    Network network;
    network.reserveNode(graph.vertex_count);
    network.reserveEdge(edge_count);
    for (int vertex = 0; vertex < graph.vertex_count; ++vertex) network.addNode();
    for (int edge = 0; edge < edge_count; ++edge) {
        network.addEdge(network.nodeFromId(own[edge].a), network.nodeFromId(own[edge].b));
    }
    Weights weights(network);
    for (int edge = 0; edge < edge_count; ++edge) weights[network.edgeFromId(edge)] = own[edge].weight;
    lemon::MaxWeightedMatching<Network, Weights> matching(network, weights);
    matching.run();
    return matching.matchingWeight();
}

int main() {
    const auto counts = read_items<std::int64_t>(2);
    const auto graphs = read_items<Graph>(counts[0]);
    const auto edges = read_items<Edge>(counts[1]);
    if (!std::cin) return 1;
    std::vector<std::int64_t> totals;
    totals.reserve(graphs.size());
    const auto start = std::clock();
    for (const Graph& graph : graphs) totals.push_back(matched_weight(graph, edges));
    std::cout << static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC << '\n';
    for (const std::int64_t total : totals) std::cout << total << '\n';
}
