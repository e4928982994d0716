"""The names that explorers and data sets give to their columns.

Each name is a regular expression for a column's name without its case and punctuation, and each
list is in order of preference. An entry of `EXPORTS` holds only what `USUAL` would miss or get
wrong. The comment above it names the source against which its columns were checked.
"""

from __future__ import annotations

from dataclasses import dataclass, field

#: The words for a sender, and those for its receiver. A column may have more round them.
SIDES = (
    ("seller", "buyer"),
    ("from", "to"),
    ("sender", "receiver|recipient"),
    ("source|src", "target|dst|destination|dest"),
    ("payer", "payee"),
    ("originator|origin|orig", "beneficiary|bene|destination|dest"),
)
BEFORE_SIDE = "(?:action|name|nft|args|params|(?:sol|spl|token)?transfer|txn?|transaction)?"
AFTER_SIDE = "(?:owner)?(?:account|acct|wallet|node|user)?(?:id|address|addr|name|hash)?"

#: The Unix time of Bitcoin's first block. No blockchain's ledger is older.
FIRST_BLOCK = 1_231_006_505

_NO_FEE = (
    "(?!min|max|.*(fee|gas|royalt|balance|current|historical|decimals|currency|symbol|iscontract))"
)

#: By kind of column. `choice.Columns` describes the roles that they fill.
USUAL = {
    "source": f"{BEFORE_SIDE}({'|'.join(side for side, _ in SIDES)}){AFTER_SIDE}",
    "target": f"{BEFORE_SIDE}({'|'.join(side for _, side in SIDES)}){AFTER_SIDE}",
    "time": "unixtimestamp blocktimestamp blocktime evtblocktime timestamp datetimeutc datetime "
    "time date ts unixtime timestamputc timeutc dateutc createdat day timeindex",
    "other time": r".*(timestamp|datetime)(utc\d*|gmt|ms)? unixts epoch blocksignedat "
    r"blocktimeunix blockts .*time(utc\d*|gmt) .*date(utc\d*|gmt)? "
    "(tx|txn|transaction|transfer|event|human)time",
    # These are times only if their values show it.
    "possible time": ".*(time|date).* (tx|txn|event|evt|created)ts .*(ed|sent|paid)at age "
    "(year|block)?month",
    "record's time": ".*(update|modif|ingest|insert|export|load|sync|indexed|expir|birth|due).*",
    "block": "blocknumber blockno block (evt|call)?block(number|num|height|id|index|slot) "
    "height slot ledgerindex",
    "step": "step timestep",
    "layer": "layer tokensymbol token symbol tokenname asset currency topic "
    "(asset|coin|currency|tokeninfo)(symbol|code) ticker coin assetname",
    "collection": "(nft|token)?collection(name)? collectionslug nftsymbol projectname",
    "contract": "(nft|collection)(contract)?address tokenaddress contractaddress "
    "(token|asset|coin|currency|erc20|raw)(contract|info)?(address|addr)(hash)? "
    "(token|asset|nft)contract (token)?mint(address)? erc20 erc721 erc1155 contract",
    "issuer": "assetissuer (tx|txjson)?(amount|delivermax)issuer (token|currency)?issuer",
    "hash": "(evt|call)?(tx|txn|transaction)hash parent(tx|transaction)hash (txjson)?hash "
    "(tx)?signature txid transactionid transaction",
    "index": "logindex evtindex eventindex",
    "path": "traceid (type)?traceaddress uniqueid",
    "batch": "batchindex subtxtradeid",
    "amount": "amount value tokenamount tokenvalue tokenstransferred amounttokenid "
    "value(string|f64) actionvalue totalvalue",
    "other amount": "(amount|price)original quantity quant qty (sale|total)?price paymentquantity "
    f"amountraw rawamount {_NO_FEE}(?!.*usd).*amount(value)? {_NO_FEE}(?!.*usd)amount.* "
    f"{_NO_FEE}.*amt {_NO_FEE}(?!.*usd)(value|price).* {_NO_FEE}.*amount.* {_NO_FEE}.*value weight",
    "item": "item tokenid (nft|erc721|token)(token)?id(entifier)? itemid",
    "success": "(tx)?receiptstatus (is|tx|call|trace|transaction)?(success|successful|succeeded)",
    "error": "(is|has)(error|err)|(is)?(failed|revert|reverted) err(or)?(code|msg|message)? "
    "revertreason",
    "status": "(tx|txn|transaction|trace|transfer|payment)?status result contractret finalresult "
    ".*transactionresult",
    # These are statuses only if their values show it.
    "possible status": "(tx|txn|transaction|transfer|payment)?state outcome",
    "type": "(action)?calltype (trace|action|tx)?type typetraceaddress",
    "standard": "(token|tokeninfo|contract|asset|nft)?(standard|type) category iserc721",
    "trace": "tracetype rewardtype traceaddress",
}


@dataclass(frozen=True)
class Export:
    name: str
    #: The columns that together identify the export.
    marks: str
    #: By kind, the names to try in place of the usual ones.
    names: dict[str, str] = field(default_factory=dict)
    #: A status that looks like a failure, and is none.
    success: str | None = None
    #: The Unix time from which its times count, if they are too small to be Unix times themselves.
    epoch: int = 0

    def __getitem__(self, kind: str) -> str:
        return self.names.get(kind, USUAL.get(kind, ""))

    def epoch_of(self, typical: float) -> int:
        """The seconds to add to numeric times of this size, to make them Unix times."""
        return self.epoch if typical < FIRST_BLOCK else 0


#: Etherscan puts the amount in Value_IN or Value_OUT, as seen from the account that was exported.
#: Its ContractAddress is the contract that a transaction made, and no token.
_ETHERSCAN_COIN = {"amount": "valuein.*", "amount out": "valueout.*", "contract": ""}

#: `USUAL` alone reads these, whose columns were checked in the same way:
#:
#: - Etherscan's token, NFT, page and advanced filter exports (BittyTax's parser; samples of the
#:   pages) and its API's JSON (public clients' samples);
#: - Blockscout's token transfers (BittyTax) and API (its front end's types), Solscan (its API's
#:   documentation), Subscan (BittyTax), Blockchair (a public parser's test), Tronscan (a public
#:   parser's list of names) and TronGrid's TRC-20 JSON (public client types);
#: - Dune's tokens.transfers (Spellbook) and decoded events, and Allium (its documentation);
#: - ethereum-etl and BigQuery (docs/schema.md, and the Airflow jobs that fill the tables);
#: - cryo (its source), XBlock (its sample readers), PaySim and AMLSim (readers of their output).
EXPORTS = (
    # BittyTax's parser.
    Export(
        "Etherscan internal transactions",
        "parenttxfrom txto",
        {**_ETHERSCAN_COIN, "error": "status", "status": ""},
    ),
    # Public parsers differ on Error(1). It is taken as an inner call's failure, as on the pages.
    Export(
        "Etherscan transactions",
        "valuein.* valueout.* errcode",
        {**_ETHERSCAN_COIN, "error": "status", "status": ""},
        success="Error(1)",
    ),
    # BittyTax's parser. ContractAddress is as in Etherscan's transactions.
    Export("Blockscout transactions", "fromaddress contractaddress fee errcode", {"contract": ""}),
    # BittyTax's parser.
    Export(
        "Aptoscan",
        "version success",
        {"hash": f"version {USUAL['hash']}", "contract": f"cointype {USUAL['contract']}"},
    ),
    # Public queries of the goog_blockchain data sets.
    Export(
        "BigQuery Blockchain Analytics",
        "address fromaddress quantity",
        {"contract": f"address {USUAL['contract']}"},
    ),
    # The standard's TransferSingle and TransferBatch. One log may move several IDs.
    Export("ERC-1155 events", "operator|evtindex id value", {"item": f"{USUAL['item']} id"}),
    # docs/schema.md. Here 0 is a failure, and in Etherscan's internal transactions a success.
    Export("ethereum-etl traces", "traceaddress status", {"success": "status", "status": ""}),
    # IBM's Multi-GNN. Two columns are named Account, and the second goes by Account.1.
    Export("IBM AML", "frombank account tobank", {"source": "account", "target": "account1"}),
    # Public readers of the files.
    Export(
        "SNAP Reddit hyperlinks",
        "sourcesubreddit",
        {"source": "sourcesubreddit", "target": "targetsubreddit"},
    ),
    # The answers of account_tx, which were not checked against a real file.
    Export(
        "XRP Ledger",
        "(tx|txjson)?account (tx|txjson)?destination (tx|txjson)?transactiontype",
        {
            "source": "(tx|txjson)?account",
            "target": "(tx|txjson)?destination",
            "amount": "(tx|txjson)?(amount|delivermax)(value)?",
        },
        epoch=946_684_800,
    ),
)

#: KONECT's and SNAP's lists have no header. By their number of columns, these are the usual ones.
EDGE_LISTS = {3: ("source", "target", "time"), 4: ("source", "target", "weight", "time")}

#: On a blockchain, the receiver goes by these names, and creating a contract has none.
CHAIN_RECEIVER = "to|toaddress|txto|actionto|tohash"
