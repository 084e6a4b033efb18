"""A loopback stand-in for Azure's Retail Prices API."""

import httpx

#: A SKU's meters: name, unit, and each volume band's start and price.
_METERS = {
    "Hot": [("Data Stored", "1 GB/Month", {512_000: 0.01, 0: 0.04, 51_200: 0.02})],
    "Cool": [("Data Stored", "1 GB/Month", {0: 0.015}), ("Write Operations", "10K", {0: 0.2})],
}


class PriceList:
    """A handler for `serve`. It throttles its second request, and gives two items a page."""

    def __init__(self):
        self.asked = 0

    def __call__(self, request):
        self.asked += 1
        if self.asked == 2:
            return httpx.Response(429, headers={"Retry-After": "0"})
        currency = request.url.params["currencyCode"].strip("'")
        items = [
            {
                "currencyCode": currency,
                "tierMinimumUnits": float(start),
                "retailPrice": price * factor,
                "armRegionName": "westeurope",
                "productName": "General Block Blob v2",
                "skuName": f"{tier} {redundancy}",
                "meterName": f"{tier} {redundancy} {name}",
                "unitOfMeasure": unit,
                "type": kind,
            }
            for redundancy, kind, factor in (
                ("LRS", "Consumption", 1),
                ("GRS", "Consumption", 2),
                ("LRS", "Reservation", 9),
            )
            for tier, meters in _METERS.items()
            for name, unit, bands in meters
            for start, price in bands.items()
        ]
        skip = int(request.url.params.get("$skip", 0))
        link = str(request.url.copy_set_param("$skip", skip + 2)) if skip + 2 < len(items) else None
        return httpx.Response(200, json={"Items": items[skip : skip + 2], "NextPageLink": link})
